"""The retail items. Each is booked to the user and, with the other sign, to its retailer."""

from rules.settlement.items import Item

PACKAGES = "Jibei 2024, 四(三)1"
CAPS = "Jibei 2024, 四(三)3"
GAIN_CAP = "Jibei 2024, 四(三)4"


def _mirrored(name: str, zh: str, en: str, clause: str, order: int) -> Item:
    return Item(name, zh, en, clause, order, pool=name)


RETAIL_ENERGY = _mirrored("retail_energy", "零售电能量电费", "Retail energy", PACKAGES, 80)
RETAIL_LINE_LOSS = _mirrored("retail_line_loss", "零售线损折价", "Retail line loss", "Jibei 2024, 三(四)5", 81)
RETAIL_DEVIATION = _mirrored("retail_deviation", "零售偏差分摊费用", "Retail deviation share", PACKAGES, 82)
RETAIL_REFUND = _mirrored("retail_deviation_refund", "偏差结算收益返还", "Refund of deviation gain", GAIN_CAP, 83)

RETAIL_ITEMS = (RETAIL_ENERGY, RETAIL_LINE_LOSS, RETAIL_DEVIATION, RETAIL_REFUND)
