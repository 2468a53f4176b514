"""The times of NumPy, pandas and Arrow, in and out."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy
import pandas
import pyarrow
import pytest

import hubline
from hubline import put_vertex


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        (numpy.datetime64("2024-02"), date(2024, 2, 1)),
        (numpy.datetime64("2024-02-29T13"), datetime(2024, 2, 29, 13)),
        (numpy.timedelta64(-1500, "ms"), timedelta(seconds=-1.5)),
        (numpy.timedelta64(2, "Y"), hubline.Temporal("duration", "P2Y")),
        (numpy.array(["2024-01-01"], "datetime64[D]"), [date(2024, 1, 1)]),
        (numpy.datetime64("NaT", "s"), None),
        (pandas.NaT, None),
    ],
)
def test_a_time_of_numpy_is_a_value(graph, given, stored):
    graph.write(put_vertex(1, {"at": given}))
    assert graph.vertex(1).properties.get("at") == stored


def test_columns_of_times_come_back_with_their_zones_gaps_and_nanoseconds(graph):
    texts = ["2024-03-31T00:59:59.999999999", None, "2024-03-31T01:00:00.000000000"]
    local = pandas.to_datetime(pandas.Series(texts))
    frame = pandas.DataFrame(
        {
            "local": local,
            "zoned": local.dt.tz_localize(UTC).dt.tz_convert(ZoneInfo("Europe/Oslo")),
            "span": local - local[2],
        }
    )
    moment = datetime(2024, 1, 1, tzinfo=UTC)
    arrow = pyarrow.array([moment] * 3, pyarrow.timestamp("us", "Asia/Tokyo"))
    with graph.loader() as loader:
        loader.add_vertices(range(3), properties={**frame, "arrow": arrow})
    text = "MATCH (v) RETURN v.local AS local, v.zoned AS zoned, v.span AS span ORDER BY key(v)"
    pandas.testing.assert_frame_equal(graph.query(text).to_pandas(), frame)
    assert graph.vertex(0)["arrow"] == moment
