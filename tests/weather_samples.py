"""Invented space weather, written in CelesTrak's two formats."""

from typing import NamedTuple

import numpy as np

FIRST_DAY, DAY = np.datetime64("2020-02-25"), np.timedelta64(1, "D")
HEADER = (
    "DATE,BSRN,ND,KP1,KP2,KP3,KP4,KP5,KP6,KP7,KP8,KP_SUM,AP1,AP2,AP3,AP4,AP5,AP6,AP7,AP8,AP_AVG,"
    "CP,C9,ISN,F10.7_OBS,F10.7_ADJ,F10.7_DATA_TYPE,F10.7_OBS_CENTER81,F10.7_OBS_LAST81,"
    "F10.7_ADJ_CENTER81,F10.7_ADJ_LAST81"
)
_SECTIONS = {"OBS": "OBSERVED", "PRD": "DAILY_PREDICTED", "PRM": "MONTHLY_PREDICTED"}


class Day(NamedTuple):
    date: np.datetime64
    flux: float
    mean: float
    aps: tuple = ()
    kind: str = "OBS"

    @property
    def ap(self):
        return round(sum(self.aps) / 8)


def days_of_weather(count):
    aps = np.random.default_rng(1).integers(0, 120, (count, 8)).tolist()
    return [Day(FIRST_DAY + i * DAY, 100.5 + 17 * (i % 5), 130.5 + i, aps[i]) for i in range(count)]


def csv_of(days):
    lines = [HEADER]
    for day in days:
        storms = [*[20] * 8, 160, *day.aps, day.ap, 0.5, 2] if day.aps else [""] * 20
        fluxes = day.flux, 91.1, day.kind, day.mean, 92.2, 93.3, 94.4
        lines.append(",".join(map(str, [day.date, 2544, 7, *storms, 12, *fluxes])))
    return "\n".join(lines) + "\n"


def text_of(days):
    lines = ["DATATYPE CssiSpaceWeather", "VERSION 1.2", "# yy mm dd BSRN ND Kp"]
    for kind, section in _SECTIONS.items():
        rows = [day for day in days if day.kind == kind]
        lines += [f"NUM_{section}_POINTS {len(rows)}", f"BEGIN {section}"]
        for day in rows:
            aps = "".join(f"{ap:4}" for ap in day.aps)
            storms = f"{' 20' * 8} 160{aps}{day.ap:4} 0.5 2" if day.aps else " " * 70
            quality = " 0" if kind == "OBS" else "  "
            fluxes = f"  91.1{quality}  93.3  94.4{day.flux:6.1f}{day.mean:6.1f}  92.2"
            lines.append(f"{str(day.date).replace('-', ' ')} 2544  7{storms}  12{fluxes}")
        lines += [f"END {section}", ""]
    return "\n".join(lines)
