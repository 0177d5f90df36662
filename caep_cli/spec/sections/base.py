"""What the sections are made of."""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from caep_cli.spec.fields import Quantity

CONDUCTIVITY = Quantity("S/m", 1e-12, 1e8, "1.3 S/m or 13 mS/cm")
FREQUENCY = Quantity("Hz", 1e-9, 1e15, "1 MHz")
SPAN = Quantity("s", 1e-15, 1e6, "20 us")
VOLTAGE = Quantity("V", 1e-9, 100, "0.258 V or 500 mV")


def key(default: Any, description: str) -> Any:
    return Field(default, description=description)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)
