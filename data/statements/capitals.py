"""An amount in Chinese capitals (大写金额), by the People's Bank's 正确填写票据和结算凭证的基本规定."""

from decimal import Decimal

_DIGITS = "零壹贰叁肆伍陆柒捌玖"
_UNITS = ((10**8, "亿"), (10**4, "万"), (1000, "仟"), (100, "佰"), (10, "拾"))


def in_capitals(amount: Decimal) -> str:
    """Whole yuan end in 整. A run of zeros is one 零, and a negative amount has 负 before its digits."""
    yuan, cents = divmod(int(abs(amount) * 100), 100)
    jiao, fen = divmod(cents, 10)
    if not cents:
        part = "整"
    else:
        gap = "零" if yuan and not (jiao and yuan % 10) else ""
        part = gap + (f"{_DIGITS[jiao]}角" if jiao else "") + (f"{_DIGITS[fen]}分" if fen else "")
    whole = f"{_whole(yuan)}元" if yuan or not cents else ""
    return f"人民币{'负' if amount < 0 else ''}{whole}{part}"


def _whole(number: int) -> str:
    for size, unit in _UNITS:
        if number >= size:
            count, rest = divmod(number, size)
            gap = "零" if rest < size // 10 else ""
            return _whole(count) + unit + (gap + _whole(rest) if rest else "")
    return _DIGITS[number]
