"""Small Jibei months, settled by the rules alone."""

from collections import defaultdict
from datetime import date
from decimal import Decimal

import polars as pl

from data.catalog import input_tables
from data.partitions import Partition
from data.tables.contracts import CONTRACT_HOURS
from data.tables.jibei import BAND_ENERGY
from data.tables.metering import PARTICIPANT_ENERGY
from rules.bands import Bands
from rules.rulebook import load_rulebook
from rules.settlement.jibei import energy
from rules.settlement.jibei.heating import PLANTS, HeatingMonth, HeatingRules, settle_heating
from rules.settlement.jibei.month import Heating, Month, WholesaleRules, settle_month
from rules.settlement.retail.bills import RetailMonth, RetailRules, settle_retail
from rules.settlement.retail.packages import packages_in_force
from rules.settlement.retail.supply import deviation_supply
from rules.settlement.workings import Workings

RULEBOOK = load_rulebook("jibei-2024")
# The lowest is 400 and the highest 440 in the flat band, and each band is at its ratio.
REFERENCES = {"annual_average": 420, "monthly_auction": 440, "north_china": 400}
RATIOS = {"sharp": Decimal("1.8"), "peak": Decimal("1.5"), "flat": 1, "valley": Decimal("0.5")}


def frame(table, rows):
    """Rows of a table from dicts, with its defaults, as if read from a file."""
    table = input_tables()[table] if isinstance(table, str) else table

    def cell(column, row, number):
        place = {"source_file": f"{table.name}.csv", "source_row": number}
        value = row.get(column.name, place.get(column.name, column.default))
        return Decimal(str(value)) if column.kind == "decimal" and value is not None else value

    cells = [[cell(column, row, number) for column in table.all_columns] for number, row in enumerate(rows, 2)]
    return pl.DataFrame(cells, table.schema, orient="row")


class Market:
    """By default July, with no line loss, the reference prices above, and a coal plant COAL that sells to anyone."""

    def __init__(self, month=7, references=REFERENCES, whole_market=True, **parameters):
        self.month = Partition.month(date(2024, month, 1))
        self.whole_market = whole_market
        self.rulebook = RULEBOOK.with_overrides({"line_loss_rate": 0} | parameters)
        self.rows = defaultdict(list)
        for name, flat in references.items():
            for band in ["flat"] if name == "north_china" else RATIOS:
                self.add("reference_prices", name=name, band=band, price=flat * RATIOS[band])

    def add(self, table, **row):
        self.rows[table].append(row)
        return self

    def participant(self, who, kind, used=None, **more):
        """`used` is a total, or a dict of bands."""
        self.add("participants", participant_id=who, name=who, kind=kind, **more)
        for band, mwh in (used if isinstance(used, dict) else {} if used is None else {"all": used}).items():
            self.add("monthly_energy", participant_id=who, band=band, mwh=mwh)
        return self

    def user(self, who, used, contract=None, price=420, band="flat", kind="wholesale_user", **more):
        """A user of one band, with a contract from COAL."""
        self.participant(who, kind, {band: used}, **more)
        return self if contract is None else self.contract("COAL", who, contract, price, band)

    def plant(self, who, output, fuel="coal", rated_mw=100):
        self.add("units", unit_id=who, participant_id=who, fuel=fuel, rated_mw=rated_mw)
        return self.participant(who, "generator", output)

    def contract(self, seller, buyer, mwh, price, band="flat", product="thermal", term="annual", **more):
        ends = {"start_date": self.month.first, "end_date": self.month.last}
        row = {"seller_id": seller, "buyer_id": buyer, "mwh": mwh, "price": price, "product": product, "term": term}
        row |= {"contract_id": f"K{len(self.rows['contracts'])}", "slot": band, **ends, **more}
        return self.add("contracts", **row)

    def table(self, name):
        return frame(name, self.rows[name])

    def read(self, model):
        return self.rulebook.read(model, self.month.first)

    def _by_band(self):
        days = pl.date_range(self.month.first, self.month.last, eager=True).to_list()
        calendar = energy.band_calendar([(self.month.first, self.read(Bands))], days)
        participants, bands = self.table("participants"), energy.bands_in(calendar)
        billed = energy.billed_by_band(self.table("monthly_energy"), participants, bands)
        used = energy.month_energy(billed, energy.metered_by_band(PARTICIPANT_ENERGY.empty(), participants, calendar))
        used = pl.concat([used, frame(BAND_ENERGY, self.rows["band_energy"]).select(used.columns)])
        first_hour = dict(calendar.unique("band", keep="first").select("band", "hour").iter_rows())
        hours = [row | {"date": self.month.first, "hour": first_hour[row["slot"]]} for row in self.rows["contracts"]]
        return bands, used, energy.contracts_by_band([frame(CONTRACT_HOURS, hours)], calendar)

    def heating(self):
        _, used, contracts = self._by_band()
        hours, use = self.table("guaranteed_hours"), self.table("heating_use")
        month = HeatingMonth(self.month.first, self.whole_market, hours, self.table("units"), used, contracts, use)
        return settle_heating(month, self.read(HeatingRules))

    def settle(self):
        if any(row["seller_id"] == "COAL" for row in self.rows["contracts"]) and not self._has("COAL"):
            self.plant("COAL", 1000)
        bands, used, contracts = self._by_band()
        works, heating = [], None
        if self.rows["guaranteed_hours"]:
            works.append(self.heating())
            heating = Heating(works[0].sheets[PLANTS], works[0].lines)
        tables = {name: self.table(name) for name in Month.__annotations__ if name in input_tables()}
        tables |= {"contracts": contracts, "energy": used, "heating": heating}
        month = Month(first=self.month.first, bands=bands, whole_market=self.whole_market, **tables)
        wholesale, deviations = settle_month(month, self.read(WholesaleRules))
        works.append(wholesale)
        bills = self._retail(works, used) if self.rows["retail_packages"] else None
        return Settled(works, deviations, bills)

    def _retail(self, works, used):
        wholesale, work = works[-1], Workings()
        users = self.table("participants").filter(kind="retail_user")
        days = self.month.first, self.month.last
        packages, work.findings = packages_in_force(self.table("retail_packages"), users, *days)
        supply = deviation_supply(work, packages.select(participant_id="retailer_id").unique(), wholesale.sheets.get)
        works.append(work)
        month = RetailMonth(packages, used, self.table("retail_volumes"), supply)
        return settle_retail(work, month, self.read(RetailRules))

    def _has(self, who):
        return any(row["participant_id"] == who for row in self.rows["participants"])


class Settled:
    def __init__(self, works, deviations=None, bills=None):
        self.lines = pl.concat(work.lines for work in works)
        self.sheets = {name: sheet.rows for work in works for name, sheet in work.sheets.items()}
        self.warnings = "\n".join(finding.message for work in works for finding in work.findings)
        self.deviations, self.bills = deviations, bills

    def yuan(self, who, item):
        return self.lines.filter(participant_id=who, item=item)["yuan"].sum()

    def mwh(self, who, item):
        return self.lines.filter(participant_id=who, item=item)["mwh"].sum()

    def item(self, item):
        """Everyone's amount of one item."""
        return dict(self.lines.filter(item=item).group_by("participant_id").agg(pl.col("yuan").sum()).iter_rows())

    @property
    def left_over(self):
        return self.lines["yuan"].sum()
