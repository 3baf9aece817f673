"""Joining fixed places by sketches."""

from homegrove.search.needs import Group
from homegrove.search.query import Query
from homegrove.search.reply import Reply, SearchError
from homegrove.steiner.kernel import indices
from homegrove.steiner.sketch import seed_sets, sketch, sketch_ls, terminal_shares


def search_by_sketch(query: Query, reply: Reply) -> None:
    """The index is a few more trees in the cache, so traffic repairs it and it is never stale."""
    request, groups = query.request, query.groups
    terminals = indices([group.spot.junction for group in groups if group.spot])
    if len(terminals) < len(groups):
        raise SearchError("unsupported", f"{request.algorithm} joins fixed places only, no kinds.")
    seeds = seed_sets(len(query.live.counts))
    landmarks = [Group("", ("seeds", level), at) for level, at in enumerate(seeds)]
    index = query.cache.problem(landmarks, request.lam)
    solution = (sketch if request.algorithm == "sketch" else sketch_ls)(index, terminals)
    route = query.describer.route(solution, groups, terminal_shares(terminals, solution.tree))
    reply.results = [query.describer.result(route, request.algorithm, request)]
