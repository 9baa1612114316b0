"""The figures of the memory-lanes study."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from ....abm.results import as_shares, regroup_ages
from ....abm.studies import memory_lanes_claims
from ....abm.studies.memory_lanes import (
    AS_SET,
    EXAMPLES,
    REGIONS,
    Case,
    MemoryLanes,
    immune_under_15,
)
from ....abm.studies.memory_lanes_claims import STATUS_QUO, place_name
from ..drawing import panels
from ..palette import LANE_COLOUR_MAPS, STRATEGY_COLOURS

_DOSE_COLOURS = {"First dose": "#009E73", "Second dose": "#0072B2", "Campaigns": "#B5B5B5"}
_DOT: dict[str, Any] = {"color": "black", "linestyle": "", "marker": "o", "markersize": 2.5}
_STRATEGY_NAMES = {
    "India": ("better first dose", "second dose", "campaigns"),
    "Africa and Cambodia": ("second dose at 18 months", "second dose at 7 years"),
    "Latin America": ("full dependence", "campaigns end", "both"),
}


def figures(study: MemoryLanes) -> dict[str, Figure]:
    """Return the study's figures, by file name without the extension."""
    return {
        "figure-1": plot_matrices(study),
        "figure-2": plot_programmes(study),
        "figure-4": plot_outcomes(study),
        "agreement": plot_agreement(study),
    }


def context(study: MemoryLanes) -> dict[str, Any]:
    """Return the extra values that the report's template needs."""
    by_variation = study.sensitivity.groupby("variation", sort=False)
    variations = {name: rows.to_dict("records") for name, rows in by_variation if name != AS_SET}
    return {"limits": memory_lanes_claims, "variations": variations}


def plot_matrices(study: MemoryLanes, place: str = "bihar", strategy: str = "s4") -> Figure:
    """The paper's Fig 1: the grids through which a cohort moves, from each engine."""
    names = {"susceptible": "Susceptible", "doses": "Doses per person", "infections": "Infected"}
    figure, axes = panels(2, 3, 11, 6, sharex=True, sharey=True)
    shares = {
        engine: as_shares(
            regroup_ages(study.lanes[Case(AS_SET, engine, place, strategy)], range(32))
        )
        for engine in ("cohort", "agents")
    }
    for column, (name, title) in zip(axes.T, names.items(), strict=True):
        most = max(float(each[name].quantile(0.999)) for each in shares.values())
        for ax, (engine, each) in zip(column, shares.items(), strict=True):
            years = np.append(each["time"], each["time"][-1] + 1)
            values = each[name].to_numpy().T[:-1]
            mesh = ax.pcolormesh(
                years, np.arange(32), values, cmap=LANE_COLOUR_MAPS[name], vmin=0, vmax=most
            )
            arrow = {"arrowstyle": "->", "color": "black"}
            ax.annotate("", (years[0] + 44, 29), (years[0] + 15, 0), arrowprops=arrow)
            ax.set_title(f"{title}: {'cohorts' if engine == 'cohort' else engine}", fontsize=10)
            if engine == "agents":
                figure.colorbar(mesh, ax=column, location="bottom", format=PercentFormatter(1, 0))
    for ax in axes[:, 0]:
        ax.set_ylabel("Age (years)")
    return figure


def plot_agreement(study: MemoryLanes) -> Figure:
    """Infections and children's immunity under the status quo, from each engine."""
    figure, axes = panels(2, len(EXAMPLES), 11, 5, sharex=True)
    for (top, bottom), place in zip(axes.T, EXAMPLES, strict=True):
        for engine, style in (("agents", {"color": "#E69F00"}), ("cohort", {"color": "black"})):
            lanes = study.lanes[Case(AS_SET, engine, place, STATUS_QUO)]
            label = "Cohorts" if engine == "cohort" else "Agents"
            top.plot(lanes["time"], lanes["infections"].sum("age"), label=label, **style)
            bottom.plot(lanes["time"], immune_under_15(lanes), **style)
        top.set_title(place_name(place))
        top.yaxis.set_major_formatter(EngFormatter())
        bottom.yaxis.set_major_formatter(PercentFormatter(1))
    axes[0, 0].set_ylabel("Infections per year")
    axes[1, 0].set_ylabel("Immune, under 15")
    axes[0, -1].legend(frameon=False)
    return figure


def plot_programmes(study: MemoryLanes) -> Figure:
    """The paper's Fig 2: each strategy's coverage, as the runs delivered it."""
    figure, axes = panels(len(EXAMPLES), 4, 11, 6.5, sharey=True)
    for row, place, names in zip(axes, EXAMPLES, _STRATEGY_NAMES.values(), strict=True):
        cases = [case for case in study.lanes if case.place == place and case.engine == "cohort"]
        for ax, case, name in zip(row, cases, ("", *names), strict=False):
            for label, coverage in _delivered(study, case).items():
                if label == "Campaigns":
                    ax.bar(coverage["time"], coverage, 1, color=_DOSE_COLOURS[label], label=label)
                else:
                    ax.plot(
                        coverage["time"],
                        coverage,
                        color=_DOSE_COLOURS[label],
                        linewidth=3,
                        label=label,
                    )
            for coverage in _delivered(study, case._replace(engine="agents")).values():
                ax.plot(
                    coverage["time"],
                    coverage.where(coverage > 0),
                    **_DOT | {"markersize": 1},
                    label="Agents",
                )
            ax.set_title(f"{place_name(place)}, {case.strategy}\n{name}".strip(), fontsize=10)
            ax.yaxis.set_major_formatter(PercentFormatter(1, 0))
        for ax in row[len(cases) :]:
            ax.set_visible(False)
        row[0].set_ylabel("Coverage")
    handles, labels = axes[-1, 0].get_legend_handles_labels()
    keys = dict(zip(labels, handles, strict=True))
    figure.legend(
        keys.values(), keys, loc="outside lower center", ncols=4, frameon=False, markerscale=3
    )
    return figure


def _delivered(study: MemoryLanes, case: Case) -> dict[str, xr.DataArray]:
    lanes, schedule = study.lanes[case], study.plan[case].vaccination.schedule
    routine = as_shares(lanes)["routine_doses"]
    doses = {
        label: routine.sel(age=dose.age_months / 12, method="pad")
        for label, (_, dose) in zip(_DOSE_COLOURS, schedule[:2], strict=False)
    }
    toddlers = lanes.sel(age=slice(1, 4)).sum("age")
    doses = {label: coverage.where(coverage > 0) for label, coverage in doses.items()}
    return {"Campaigns": toddlers["campaign_doses"] / toddlers["population"], **doses}


def plot_outcomes(study: MemoryLanes) -> Figure:
    """The paper's Fig 4: cost-effectiveness and deaths, against the status quo."""
    figure, axes = panels(len(REGIONS), 2, 11, 10)
    for (left, right), (region, places) in zip(axes, REGIONS.items(), strict=True):
        runs: Any = study.strategies.set_index(["engine", "strategy", "place"]).sort_index()
        names, ending = _STRATEGY_NAMES[region], region == "Latin America"
        for index, name in enumerate(names):
            strategy, width = f"s{index + 2}", 0.8 / len(names)
            x = np.arange(len(places)) + (index + 0.5) * width - 0.4
            cohort, agents = (
                runs.loc[engine, strategy].reindex(places) for engine in ("cohort", "agents")
            )
            for ax, column, sign in (
                (left, "icer", 1),
                (right, "change_in_deaths", 1 if ending else -1),
            ):
                ax.bar(
                    x,
                    sign * cohort[column],
                    width,
                    color=STRATEGY_COLOURS[index + 1],
                    label=f"{strategy}: {name}",
                )
                ax.plot(x, sign * agents[column], **_DOT)
            for at, verdict in zip(x, cohort["verdict"], strict=True):
                if verdict not in ("trade-off", "cheaper but worse"):
                    left.text(
                        at,
                        0.03,
                        verdict,
                        transform=left.get_xaxis_transform(),
                        rotation=90,
                        ha="center",
                        fontsize=7,
                    )
        coverage = runs.first_dose_coverage["cohort", STATUS_QUO]
        for ax in (left, right):
            labels = [
                f"{place_name(place).replace('Equatorial', 'Eq.')}\n{coverage[place]:.0%}"
                for place in places
            ]
            ax.set_xticks(range(len(places)), labels, fontsize=8)
            ax.set_xlim(-0.5, len(places) - 0.5)
        left.set(
            yscale="log",
            title=region,
            ylabel="US$ saved per DALY lost" if ending else "US$ per DALY averted",
        )
        right.set_ylabel("Rise in deaths" if ending else "Deaths averted")
        if ending:
            right.set_yscale("symlog", linthresh=1)
        right.yaxis.set_major_formatter(lambda share, _: f"{share:,.0%}")
        right.legend(
            frameon=False, fontsize=8, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1)
        )
    return figure
