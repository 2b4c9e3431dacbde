from enum import StrEnum
from typing import Annotated

from typer import Option

import epicordon
from epicordon.cli.options import ScenarioArgument
from epicordon.cli.output import Run


class Method(StrEnum):
    search = "search"
    dqn = "dqn"


def optimise(
    scenario: ScenarioArgument,
    run: Run,
    method: Annotated[
        Method, Option(help="search: CMA-ES. dqn: the published deep Q-learner.")
    ] = Method.search,
    episodes: Annotated[
        int | None,
        Option(
            metavar="N", help="The most epidemics to train on. Default: about a minute's worth."
        ),
    ] = None,
    runs: Annotated[
        int, Option(metavar="N", help="Fresh runs on which to compare the policy with the rules.")
    ] = 500,
    frontier: Annotated[
        bool, Option("--frontier", help="Also train policies for other prices of lockdown.")
    ] = False,
) -> None:
    """Learn when to lock each region, and compare that with tuned rules.

    The scenario's [costs] say what to minimise. Ctrl-C in training keeps the best policy so far.

    \b
    Example:
      epicordon example hundred-nodes nodes
      epicordon optimise nodes/scenario.toml --frontier
    """
    run.deliver(
        "optimise",
        lambda: epicordon.optimise(
            scenario,
            method=method.value,
            episodes=episodes,
            runs=runs,
            frontier=frontier,
            **run.where,
        ),
    )
