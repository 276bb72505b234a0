from rules.errors import Finding
from rules.ranking import headlines


def warning(message, weight=0):
    return Finding("warning", message, "offers", weight=weight)


def test_the_heaviest_comes_first_and_is_never_among_those_left_out():
    light = [warning(word) for word in ("late", "blank", "odd", "twice")]
    lines, hidden = headlines([*light, warning("wind is cut", 1), warning("load is shed", 9)])
    assert [line.removeprefix("offers: ") for line in lines] == ["load is shed", "wind is cut", "late", "blank", "odd"]
    assert hidden == 1


def test_three_of_a_kind_are_listed_and_four_become_one_line():
    alike = [warning(f"{name}: filed {len(name)} h late") for name in ("East", "West", "North", "South")]
    assert len(headlines(alike[:3])[0]) == 3
    assert headlines(alike) == (["offers: East: filed 4 h late; 3 more like it are in the table input_findings"], 0)
