"""Looks at other days for the registers that need them, until each has a firm midnight on both sides."""

import numpy as np

from assets.gathering.dormant import Dormant, hand_on, handed_on
from assets.gathering.due import Due
from assets.gathering.excerpts import Excerpts
from assets.gathering.source import REGISTER_TABLES, Days
from rules.metering.arrays import MISSING, Flags, Ints, rows_of
from rules.metering.day import usable_readings
from rules.metering.fleet import Fleet
from rules.metering.kernels.frozen import frozen_days
from rules.metering.kernels.outlines import Excerpt, highest_steps
from rules.metering.kernels.places import Places
from rules.metering.kernels.readings import ReadingBook
from rules.metering.kernels.registers import FittedPoints
from rules.metering.kernels.replacements import swaps_of
from rules.periods import DAY_MINUTES


class RegisterSearch:
    """Reads the day's own files at once. `meters` are those that may have readings."""

    def __init__(self, fleet: Fleet, days: Days, due: Due, places: Places, meters: Ints) -> None:
        self.fleet, self.days, self.due, self.meters = fleet, days, due, meters
        self.excerpts = Excerpts(fleet, days)
        self.book = ReadingBook(self.excerpts.read(0, None, places))
        self._open_before = np.zeros(fleet.size, bool)
        self._is_enclosed = np.zeros(fleet.size, bool)
        """Between firm or frozen readings, so that no gap of it can be open."""
        self._last_needed = np.zeros(fleet.size, np.int64)
        """The last day that can still bear on each meter."""
        self._first_day, self._searched_to = np.zeros((2, fleet.size), np.int64)
        """The earliest day that has anything of each meter, and the earliest that was looked at for it."""
        self._is_dormant = np.zeros(fleet.size, bool)
        """Its last good reading was handed on, in place of the days that it is from."""
        self._day_before: int | None = None
        self._load_swaps(0, np.arange(fleet.size))
        self._frozen_today = np.zeros(fleet.size, bool)
        self._frozen_today[self._load_frozen(0, meters[self.book.sheet.is_silent(meters)])] = True
        self._is_heard_today = self.book.sheet.delivered | self._frozen_today | self.book.has_swap

    def run(self) -> Ints:
        """Fills the book. Returns the meters of which no reading was found, which may be ones that report intervals."""
        book, meters = self.book, self.meters
        # The readings before the day are always needed, to judge its first ones.
        day = self._day_before = self.days.beyond(REGISTER_TABLES, "earlier", 0) if meters.size else None
        if day:
            self._load(day, meters)
        highest = highest_steps(book.sheet)
        unsettled = meters[~self._is_settled(meters, highest[meters], is_first_day=day is None)]
        if meters.size and not any(finding.severity == "error" for finding in book.sheet.findings):
            outlines = self.excerpts.outline(0, book.sheet, highest, np.flatnonzero(book.has_swap))
            self.days.source.keep_outlines(self.days.day, outlines)
            del outlines
        self._examine(unsettled)
        self._look_back(unsettled, may_rest=True)
        self._look_ahead(unsettled)
        unread = [meters[:0]]
        for window in book.spans.windows(unsettled[~self._is_enclosed[unsettled]]):
            self.days.source.tell("judging readings")
            readings = usable_readings(book, window)
            unread.append(window.meters[~readings.is_read])
            readings.known[~readings.is_read] = True  # Their gaps are those of interval meters.
            self.due.look_around(readings.gaps(), window, window.column(0))
        return np.sort(np.concatenate(unread))

    def hand_on(self, points: list[FittedPoints]) -> None:
        """Keeps for later days what the fit has shown to be the last good reading of each register that is silent."""
        is_silent, ends = ~self._is_heard_today & (self.book.spans.last == 0), [np.zeros((3, 0), np.int64)]
        for part in points:
            at = is_silent[part.meter] & (part.time == DAY_MINUTES) & (part.fitted > 0)
            ends.append(np.stack([part.meter[at], part.fitted[at], part.good_before[at]]))
        meters, reading, minute = np.hstack(ends)
        searched_to = np.where(self._open_before[meters], -self.days.most, self._searched_to[meters])
        hand_on(self.fleet, self.days, Dormant(meters, reading, minute, self._first_day[meters], searched_to))

    def _look_back(self, meters: Ints, may_rest: bool) -> None:
        day = self._day_before
        while day and (meters := meters[self._open_before[meters]]).size:
            unheard = meters[~self._is_heard_today[meters] & (self._first_day[meters] == 0)]
            # Where days are metered side by side, the one before may not have handed anything on yet.
            if may_rest and unheard.size and (dormant := handed_on(self.fleet, self.days, day, unheard)):
                self._rest(dormant)
                may_rest = False
            elif day := self.days.beyond(REGISTER_TABLES, "earlier", day):
                self._examine(self._load(day, meters))

    def _rest(self, dormant: Dormant) -> None:
        """Of a gap that has failed, only as many days are laid out as show that."""
        days = -(-self.due.horizon.fitting.failed_collection_points // self.fleet.points[dormant.meters])
        has_failed = dormant.minute <= -days * DAY_MINUTES
        dormant, days, book = rows_of(dormant, has_failed), days[has_failed], self.book
        meters = dormant.meters
        book.anchor[meters], book.anchor_age[meters] = dormant.reading, -days * DAY_MINUTES - dormant.minute
        book.spans.first[meters], self._is_dormant[meters] = -days, True
        self._first_day[meters], self._searched_to[meters] = dormant.first_day, dormant.searched_to
        self._examine(meters)

    def _wake(self, meters: Ints) -> None:
        """Later values are judged with the readings themselves."""
        book = self.book
        book.anchor[meters], book.anchor_age[meters], book.spans.first[meters] = MISSING, 0, 0
        self._is_dormant[meters], self._open_before[meters] = False, True
        self._look_back(meters, may_rest=False)

    def _is_settled(self, meters: Ints, highest: Ints, is_first_day: bool) -> Flags:
        """Whether a plain day follows on from a plain one, as for nearly all meters."""
        book = self.book
        opening, first = book.sheet.values(meters, 0), book.sheet.values(meters, 1)
        start = opening if is_first_day else book.anchor[meters]
        joins = (start != MISSING) & ((opening == MISSING) | (opening == start)) & (book.spans.first[meters] == 0)
        joins &= (first >= start) & (first - start <= self.excerpts.limit[meters])
        return joins & self.excerpts.is_plain(meters, highest) & ~book.has_swap[meters]

    def _look_ahead(self, meters: Ints) -> None:
        """Days without a value of these meters are passed over, and do not count as read.

        No meter is followed beyond the day after its last, whose file may hold its final midnight.
        """
        edge = 0
        while (meters := self._still_open(meters, edge)).size:
            lasts = self._last_needed[meters]
            found = [
                self.days.first_with(REGISTER_TABLES, self.fleet.ids.gather(meters[lasts == last]), edge, last)
                for last in np.unique(lasts).tolist()
            ]
            if not (edge := min(filter(None, found), default=0)):
                return
            heard = self._load(edge, self._still_open(meters, edge - 1))
            self._wake(heard[self._is_dormant[heard]])
            self._examine(heard)

    def _still_open(self, meters: Ints, edge: int) -> Ints:
        meters = meters[self._last_needed[meters] > edge]
        return meters[self.due.later.is_registered(meters, edge)]

    def _examine(self, meters: Ints) -> None:
        book, failed_points = self.book, self.due.horizon.fitting.failed_collection_points
        for window in book.spans.windows(meters):
            self.days.source.tell("looking at other days' readings")
            readings, these = book.joined(window), window.meters
            trust = book.trust(readings)
            # A frozen day's energy is known without looking further.
            unknown = ~self._frozen_today[these]
            book.suspect[these], self._open_before[these] = trust.suspect, trust.open_before & unknown
            before, after = np.hsplit(trust.firm, [1 - window.first])
            self._is_enclosed[these] = (before.any(1) & after.any(1)) | ~unknown
            # Once a gap with no reading before it has failed, no later one can tell its advance.
            has_reading = (readings.values != MISSING).any(1)
            has_reading[~has_reading] = [meter in book.frozen for meter in these[~has_reading].tolist()]
            last = np.where(has_reading, self.days.most, min((failed_points - 1) // window.points, self.days.most))
            self._last_needed[these] = last * (trust.open_after & unknown)

    def _load(self, day: int, meters: Ints) -> Ints:
        """Adds a day to the spans of those meters of which it has anything, and returns them."""
        book, swapped = self.book, self._load_swaps(day, meters)
        midnights = range(day * DAY_MINUTES, (day + 1) * DAY_MINUTES + 1)
        near_swap = [meter for meter, swaps in book.swaps.items() if any(swap.minute in midnights for swap in swaps)]

        def needs_all(these: Ints) -> Flags:
            return np.isin(these, near_swap) | (day > 0)

        excerpt = self.excerpts.of(day, meters, needs_all)
        found, outlines = excerpt.meters, excerpt.outlines
        anchors = self.excerpts.is_plain(found, outlines["highest"].to_numpy()) & ~needs_all(found)
        book.anchor[found[anchors]] = outlines["closing"].to_numpy()[anchors]
        book.add_excerpt(day, excerpt)
        heard = np.concatenate([found[anchors], self._after_midnight(excerpt, found[~anchors])])
        frozen = self._load_frozen(day, meters[~np.isin(meters, heard)])
        is_touched = np.isin(meters, np.concatenate([found, swapped, frozen]))
        (book.spans.last if day > 0 else book.spans.first)[meters[is_touched]] = day
        book.spans.first[found[anchors]] = day + 1
        if day < 0:
            self._first_day[meters[is_touched]] = self._searched_to[meters] = day
        return meters[is_touched]

    def _after_midnight(self, excerpt: Excerpt, meters: Ints) -> Ints:
        """Those with a reading after 00:00."""
        heard = [meters[:0]]
        for window in self.book.spans.windows(meters):
            heard.append(window.meters[(excerpt.rows(window.meters, window.points)[:, 1:] != MISSING).any(1)])
        return np.concatenate(heard)

    def _load_swaps(self, day: int, meters: Ints) -> Ints:
        rows = self.days.source.rows("meter_replacements", self.days.date(day))
        if rows.is_empty():
            return meters[:0]
        swaps = swaps_of(self.fleet, rows.filter(np.isin(self.fleet.index(rows["meter_id"]), meters)), day)
        for meter, swap in swaps:
            self.book.add_swap(meter, swap)
        return np.array([meter for meter, _ in swaps], np.int64)

    def _load_frozen(self, day: int, silent: Ints) -> Ints:
        """Returns the meters whose day the frozen readings fit."""
        source, date, ids = self.days.source, self.days.date(day), self.fleet.ids.gather(silent)
        if not silent.size or (closing := source.rows_of("frozen_readings", date, ids)).is_empty():
            return silent[:0]
        opening = source.rows_of("frozen_readings", self.days.date(day - 1), closing["meter_id"])
        days, findings = frozen_days(self.fleet, silent, closing, opening, source.bands(date).by_hour(date.month))
        for meter, frozen in days.items():
            self.book.frozen.setdefault(meter, {})[day] = frozen
        if day == 0:
            self.book.findings += findings
        return np.array(list(days), np.int64)
