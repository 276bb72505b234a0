"""Real hourly data with real outages; benchmarks/gap_filling.py says where it is from."""

import os
from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest

from benchmarks.gap_filling import meter, read_hours, registers, write_market

FOLDER = os.environ.get("DAYCLEAR_CAMBRIDGE")


@pytest.mark.skipif(not FOLDER, reason="DAYCLEAR_CAMBRIDGE does not name the folder of the Cambridge data")
def test_every_meters_fitted_and_unallocated_energy_equals_its_registers_advance(folder):
    first, buildings, kwh = read_hours(Path(FOLDER))
    readings = registers(kwh)
    write_market(folder.root, first, buildings, readings)
    meter(folder.market, first, first + timedelta(kwh.shape[1] // 24 - 1))
    fitted = dict(folder.sql("select meter_id, sum(kwh) from meter_energy group by all"))
    unallocated = dict(folder.sql("select meter_id, coalesce(sum(unallocated_kwh), 0) from meter_faults group by all"))
    for building, register in zip(buildings, readings, strict=True):
        advance = np.nanmax(register) - np.nanmin(register)
        assert f"{fitted[building] + unallocated.get(building, 0):.4f}" == f"{advance:.4f}", building
    # Real use must not be mistaken for a fault.
    missing = int(np.isnan(readings).sum())
    assert folder.sql("select sum(missing_points), sum(abnormal_points) from meter_faults") == [(missing, 0)]
    assert any(unallocated.values())
