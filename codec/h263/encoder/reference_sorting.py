"""Gives the shortest reference indices to the pictures that a picture predicts from most.

Wiegand, Färber, Stuhlmüller and Girod 2000, III-B. The paper does not say how use is counted: here
it is by the motion search's choice for each macroblock. The order goes in the picture header.
"""

import numpy as np

from codec.h263.encoder.picture_parameters import PictureParameters
from codec.h263.syntax.picture_layer import PictureHeader
from codec.model.macroblock import copy_of
from codec.model.reference_order import ReferenceOrder


def sort_references(
    header: PictureHeader, parameters: PictureParameters, most_moved: int
) -> tuple[PictureHeader, PictureParameters]:
    """Returns both with up to `most_moved` references at the front of the list, by their use.

    It moves as many as save most bits, counting those that the header spends on naming them. That
    may be none.
    """
    search_context = parameters.search_context
    references = len(search_context.reference_list.starts)
    uses = np.bincount(parameters.search_results.chosen["reference"][:, 0], minlength=references)
    by_use = np.argsort(-uses, kind="stable").tolist()
    index_bits = search_context.vector_costs.code_lengths.by_reference[:references]

    def places(candidate: PictureHeader) -> list[int]:
        return ReferenceOrder(first=candidate.order.first).ages(references)

    candidates = (
        header._replace(order=header.order._replace(first=tuple(by_use[:moved])))
        for moved in range(min(most_moved, references) + 1)
    )
    best = min(candidates, key=lambda each: uses[places(each)] @ index_bits + each.supplement_bits)
    return best, _reordered(parameters, places(best)) if best.order.first else parameters


def _reordered(parameters: PictureParameters, places: list[int]) -> PictureParameters:
    """Returns a copy in which reference i is what reference `places[i]` was."""
    search_context = parameters.search_context
    reference_list = search_context.reference_list
    search_context = search_context._replace(
        reference_list=reference_list._replace(starts=reference_list.starts[places]),
        risks=search_context.risks[places] if len(search_context.risks) else search_context.risks,
    )
    results = parameters.search_results
    chosen = copy_of(results.chosen)
    chosen["reference"] = np.argsort(places)[chosen["reference"]]
    loss_costs = parameters.loss_costs
    if len(loss_costs.drift_means):
        loss_costs = loss_costs._replace(drift_means=loss_costs.drift_means[places])
    return parameters._replace(
        search_context=search_context,
        search_results=results._replace(chosen=chosen, matches=results.matches[places]),
        loss_costs=loss_costs,
    )
