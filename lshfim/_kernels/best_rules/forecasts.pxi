"""Forecasting the time of a round, from a sample of its tree (Knuth, 1975).

The calling thread pauses its own work now and then, and searches from the root again, but visits only a few children
of each node. Their time stands for that of the others. Forecasts choose between the two ways to search a dense root,
which give the same rules, and they tell the user of a long wait.
"""

from libc.stdint cimport int32_t, int64_t

from lshfim._kernels.base cimport (
    GOLDEN,
    NO_MEMORY,
    OK,
    STOPPED,
    TOO_LARGE,
    Status,
    checkpoint,
    costs,
    fail,
    high_product,
    random_word,
    seconds,
)
from lshfim._kernels.search cimport (
    DENSE,
    MAX_DEPTH,
    VISIT_EFFORT,
    Mark,
    Node,
    Path,
    Visit,
    Worker,
    spend,
    take,
    visit_children,
)


cdef enum:
    SAMPLED_CHILDREN = 3
    BRANCHING_LEVELS = 5  # below these, a sample follows one child

cdef struct Outlook:
    double seconds  # for the last round, or 0 if that is not known yet
    int64_t quick_size  # the longest antecedents that take at most costs.quick_seconds, or else 1
    double quick_seconds

# When the calling thread takes forecasts, and what they say. No other thread uses it.
cdef struct Pace:
    double round_started
    double choice_age  # how old the round is when the way to search is next chosen
    bint changes_way  # the round has been stopped, to start again the other way
    int64_t checks_left  # if positive, the search is given up after so many, and takes no forecast
    int64_t outlook_size  # if an outlook is wanted, the size of the antecedents in the last round; else 0
    Outlook outlook


cdef Status visit_sample(Worker* worker, Sample* sample, const Node* node, int64_t n, Visit visit) noexcept nogil:
    """At the root it goes on until the deadline. Steps of the golden ratio spread the children evenly."""
    cdef int64_t n_visits = 0, level = worker.depth - sample.root_depth
    cdef int64_t most_visits = n if level == 0 else min(n, SAMPLED_CHILDREN if level < BRANCHING_LEVELS else 1)
    if n <= 0 or worker.depth >= MAX_DEPTH:
        return OK
    cdef double started = seconds(), now = started, unseen_before = sample.unseen_seconds
    cdef Status status = OK
    sample.n_draws += 1
    cdef int64_t draw = sample.n_draws
    worker.depth += 1
    while status == OK and n_visits < most_visits and (n_visits == 0 or now < sample.deadline):
        status = visit(worker, node, high_product(random_word(0, draw) + n_visits * GOLDEN, n))
        n_visits += 1
        now = seconds()
    worker.depth -= 1
    sample.unseen_seconds += (now - started + sample.unseen_seconds - unseen_before) * (n - n_visits) / n_visits
    return status


cdef inline Status visit_last_first(Worker* worker, const Node* node, int64_t n, Visit visit,
                                    double cycles) noexcept nogil:
    cdef Sample* sample = &(<Judge*>worker.own).sample
    if sample.is_taken:
        return visit_sample(worker, sample, node, n, visit)
    return visit_children(worker, node, n, visit, True, cycles)


cdef double forecast(Worker* worker, bint sums_rows, int64_t max_size, double budget) noexcept nogil:
    """The seconds that a whole round would take at the present cutoff. A failure goes to the worker's control."""
    cdef Judge* judge = <Judge*>worker.own
    cdef Criteria criteria = judge.criteria
    cdef bint has_met_max_size = judge.has_met_max_size
    cdef Path path = worker.path
    cdef Mark mark = worker.space.arena.mark
    cdef double started = seconds()
    worker.path.entries = <int32_t*>take(&worker.space.arena, worker.frame.longest_path, sizeof(int32_t))
    worker.path.length = 0
    judge.criteria.sums_rows, judge.criteria.max_size, judge.has_met_max_size = sums_rows, max_size, True
    judge.sample = Sample(True, worker.depth, started + budget, 0, judge.sample.n_draws)
    fail(worker.space.control, NO_MEMORY if worker.path.entries == NULL else explore_root(worker, &worker.frame.root))
    judge.sample.is_taken = False
    judge.criteria, judge.has_met_max_size = criteria, has_met_max_size
    worker.path, worker.space.arena.mark = path, mark
    return (seconds() - started + judge.sample.unseen_seconds) / worker.frame.n_workers


cdef bint other_way_is_faster(Worker* worker, const Criteria* criteria, double age) noexcept nogil:
    """The forecasts take a small share of the time so far, which a change would waste."""
    if worker.frame.root.form != DENSE or criteria.max_size == 1:
        return False
    cdef double own = forecast(worker, criteria.sums_rows, criteria.max_size, age / 16) - age
    if own < age * costs.least_change_gain:
        return False
    return forecast(worker, not criteria.sums_rows, criteria.max_size, age / 16) * costs.least_change_gain < own


cdef Outlook look_ahead(Worker* worker, bint sums_rows, int64_t last_size) noexcept nogil:
    cdef Outlook outlook = Outlook(forecast(worker, sums_rows, last_size, costs.outlook_seconds), 1, 0)
    cdef int64_t size
    cdef double needed
    for size in range(1, min(last_size, <int64_t>MOST_ESTIMATED_ITEMS)):
        needed = forecast(worker, sums_rows, size, costs.outlook_seconds / 4)
        if needed > costs.quick_seconds and worker.frame.root.form == DENSE:
            needed = forecast(worker, not sums_rows, size, costs.outlook_seconds / 4)
        if size == 1 or needed <= costs.quick_seconds:
            outlook.quick_size, outlook.quick_seconds = size, needed
        if needed > costs.quick_seconds:
            break
    return outlook


cdef Status take_forecasts(Worker* worker, Judge* judge) noexcept nogil:
    cdef Pace* pace = <Pace*>worker.search
    cdef double age = seconds() - pace.round_started
    judge.owes_forecast = False
    if age >= pace.choice_age:
        pace.choice_age = 4 * age
        if other_way_is_faster(worker, &judge.criteria, age) and checkpoint(worker.space.control) == OK:
            pace.changes_way = True
            return STOPPED
    if pace.outlook_size:
        pace.outlook = look_ahead(worker, judge.criteria.sums_rows, pace.outlook_size)
        pace.outlook_size = 0
    return checkpoint(worker.space.control)


cdef Status check_pace(Worker* worker) noexcept nogil:
    """The frame's check. It may come in the middle of a visit, so a forecast that is due waits for the end of that."""
    cdef Pace* pace = <Pace*>worker.search
    cdef Judge* judge = <Judge*>worker.own
    if worker == worker.frame.workers and not judge.sample.is_taken:
        if pace.checks_left == 1:
            return fail(worker.space.control, TOO_LARGE)
        if pace.checks_left:
            pace.checks_left -= 1
        else:
            judge.owes_forecast = pace.outlook_size > 0 or seconds() >= pace.round_started + pace.choice_age
    return checkpoint(worker.space.control)


cdef inline Status end_visit(Worker* worker) noexcept nogil:
    cdef Judge* judge = <Judge*>worker.own
    if judge.owes_forecast:
        return take_forecasts(worker, judge)
    return spend(worker, VISIT_EFFORT)
