from decimal import Decimal

import pytest

from pipelines.commands import printing


@pytest.fixture
def printed(capsys, monkeypatch):
    warnings = []
    monkeypatch.setattr(printing.log, "warning", lambda text, *values: warnings.append(text % values))

    def run(rows, **options):
        printing.print_rows(["name", "yuan"], rows, "csv", **options)
        return capsys.readouterr().out, warnings

    return run


def test_a_formula_in_csv_keeps_its_bytes_and_gets_a_warning(printed):
    text, (warning,) = printed([("=1+1", Decimal("-5.00"))])
    assert text == "name,yuan\n=1+1,-5.00\n" and "--guard" in warning


def test_the_guard_is_that_of_export_and_leaves_numbers_alone(printed):
    assert printed([("=1+1", Decimal("-5.00"))], guard=True)[0] == "\ufeffname,yuan\n'=1+1,-5.00\n"


def test_a_negative_number_is_no_formula(printed):
    assert printed([("a", -5)]) == ("name,yuan\na,-5\n", [])
