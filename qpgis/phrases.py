"""Roads, numbers and class limits as messages and reports show them."""

import numpy as np
import pandas as pd

SHORT_NODE_IDS = 16  # letters in both; longer ones are made from coordinates, and mean nothing to a reader


def road_names(arcs: pd.DataFrame) -> list[str]:
    """Each arc as a planner would find it: by name where it has one, by feature, and by nodes or arc."""
    names = []
    for arc in arcs.itertuples():
        short = len(arc.from_node) + len(arc.to_node) <= SHORT_NODE_IDS
        which = f"{arc.from_node} → {arc.to_node}" if short else f"arc {arc.arc_id}"
        names.append(f"{arc.name + ', ' if arc.name else ''}id {arc.source_id} ({which})")
    return names


def counted(number: float, noun: str) -> str:
    """As in ``1 pair`` and ``2,400 trips``."""
    return f"{amount(number)} {noun}{'' if amount(number) == '1' else 's'}"


def amount(value: float) -> str:
    """A number for people: whole when large, with three digits when small."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def round_breaks(values: pd.Series) -> tuple[float, ...]:
    """Up to four round class limits that spread the positive values, and set the largest apart."""
    positive = values[values > 1e-6 * values.max()]
    if positive.empty or not positive.max() > 0:
        return (1.0,)
    limits = np.quantile(positive, [0.4, 0.7, 0.88, 0.97])
    return tuple(sorted({float(f"{limit:.1g}") for limit in limits}))
