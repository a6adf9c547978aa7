"""Random transactions in which no items belong together, of the kinds that mislead plain lift."""

import numpy as np

import lshfim


def _drawn(random, sizes, weights):
    """Each basket takes its items without replacement, by their weights: those that come first in a random race."""
    times = random.exponential(size=(len(sizes), weights.shape[-1])) / weights
    return times.argsort(axis=1).argsort(axis=1) < sizes[:, np.newaxis]


def _skewed(n_items):
    return 1 / np.arange(1, n_items + 1)


def mixed_sizes(random, n=2000):
    return _drawn(random, random.choice([2, 30], n), np.ones(100))


def skewed_items(random, n=2000):
    return _drawn(random, np.minimum(random.geometric(1 / 6, n), 60), _skewed(200))


def busy_and_quiet_rows(random, n=2000):
    return random.random((n, 150)) < 0.3 * _skewed(150) ** 0.7 * random.lognormal(0, 0.8, (n, 1))


def dense(random, n=2000):
    return random.random((n, 40)) < random.uniform(0.1, 0.9, 40)


def categorical(random, n=2000):
    columns = {f"q{i}": random.choice(2 + i % 5, n, p=random.dirichlet(np.ones(2 + i % 5))) for i in range(12)}
    return lshfim.Transactions.from_categorical(columns)


def repeat_customers(random, n=2000, n_customers=200):
    """Each customer has a few favourites of their own, and some customers come far more often than others."""
    weights = np.tile(_skewed(200) ** 0.5, (n_customers, 1))
    for own in weights:
        own[random.choice(200, 4, replace=False)] = 8
    visits = random.lognormal(0, 1, n_customers)
    customers = random.choice(n_customers, n, p=visits / visits.sum())
    orders, skus = np.nonzero(_drawn(random, np.minimum(random.geometric(1 / 6, n), 60), weights[customers]))
    return lshfim.Transactions.from_long({"order": orders, "sku": skus, "card": customers[orders]}, customer="card")


KINDS = [mixed_sizes, skewed_items, busy_and_quiet_rows, dense, categorical, repeat_customers]
