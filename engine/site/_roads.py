"""Roads and their traffic."""

from dataclasses import dataclass, fields

from engine.common import Array


@dataclass(frozen=True)
class Roads:
    """Flows (vehicles an hour, both ways) and speeds are shaped (road, period, class).

    The periods are 07-19, 19-23 and 23-07; the classes light, medium and heavy. `power_db` (road, band) is per metre,
    NaN where it was not given. `open_lines` are the lines less what runs under buildings or in tunnels.
    """

    lines: Array
    open_lines: Array
    flow_per_h: Array
    speed_kmh: Array
    surface: Array
    power_db: Array
    assumed: Array  # the traffic is a guess from the road's class
    names: Array
    two_wheelers_per_h: Array  # mopeds and motorcycles, besides the flow, at the speed of light vehicles
    forward_share: Array  # of the traffic, that which goes the way the line is drawn
    slope_pct: Array  # uphill the way the line is drawn; NaN to take it from the terrain
    junction: Array  # 0 for none, 1 for traffic lights or 2 for a roundabout; and its distance in m

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice) -> "Roads":
        return Roads(*(getattr(self, item.name)[rows] for item in fields(self)))


TRAINS = ("trains_d", "trains_e", "trains_n")
