"""Writes shop.csv, a made-up export with the traps of a real one. Run it with no arguments.

Baskets have very mixed sizes, so everything seems to go with everything. A few customers buy the same odd things
again and again. Some lines are returns. Only the sets in MEALS really belong together.
"""

import csv
import datetime
import random
from pathlib import Path

# Each category's products with their prices, the most popular first.
SHELVES = {
    "produce": "bananas 1.10, apples 2.20, onions 0.90, lettuce 1.00, avocado 1.30, limes 0.40, leeks 1.40",
    "dairy": "milk 1.05, eggs 2.40, butter 2.10, yogurt 0.85, cheddar 3.20, parmesan 3.90, cream 1.25",
    "bakery": "bread 1.45, rolls 1.20, tortillas 1.60, burger buns 1.30, bagels 1.90",
    "meat": "chicken 5.40, minced beef 4.30, ham 2.60, burgers 4.80, salmon 6.90",
    "pantry": "rice 1.70, cereal 2.90, flour 1.10, pasta 1.20, honey 3.80, sardines 1.50, lentils 1.35",
    "sauces": "ketchup 2.00, soy sauce 1.95, salsa 2.30, tomato sauce 1.65, mustard 1.40",
    "drinks": "coffee 4.90, orange juice 2.30, cola 1.80, tea 2.50, tonic 1.10",
    "spirits": "beer 5.50, red wine 7.90, gin 16.50",
    "household": "toilet paper 4.20, soap 1.60, shampoo 3.10, conditioner 3.30, batteries 4.60, candles 2.80",
}
# What is bought together, and in what share of the orders.
MEALS = {
    ("pasta", "tomato sauce", "parmesan"): 0.08,
    ("tortillas", "salsa", "avocado"): 0.06,
    ("burgers", "burger buns"): 0.05,
    ("gin", "tonic"): 0.025,
    ("shampoo", "conditioner"): 0.04,
}
HABITS = {"C007": ("sardines", "candles"), "C021": ("batteries", "leeks"), "C040": ("lentils", "mustard")}
N_ORDERS, N_CUSTOMERS, N_DAYS = 1500, 300, 120


def lines() -> list[list[object]]:
    draw = random.Random(1).random  # the one method that gives the same numbers in every Python
    products = {
        name: (category, price, 1 / (1 + place) ** 1.2)
        for category, shelf in SHELVES.items()
        for place, (name, _, price) in enumerate(entry.rpartition(" ") for entry in shelf.split(", "))
    }
    rows: list[list[object]] = []
    for order in range(N_ORDERS):
        customer = [*HABITS][int(3 * draw())] if draw() < 0.05 else f"C{100 + int(N_CUSTOMERS * draw())}"
        size = 1 + int(3 * draw()) if draw() < 0.75 else 7 + int(12 * draw())
        basket = sorted(products, key=lambda name: -(draw() ** (1 / products[name][2])))[:size]
        for meal, share in MEALS.items():
            if draw() < share:
                basket += [name for name in meal if draw() < 0.9]
        day = datetime.date(2025, 1, 1) + datetime.timedelta(order * N_DAYS // N_ORDERS)
        card = customer if customer in HABITS or draw() < 0.85 else ""
        for name in dict.fromkeys([*basket, *HABITS.get(customer, ())]):
            quantity = -1 if draw() < 0.02 else 1 + int(3 * draw() ** 3)
            rows.append([1001 + order, day, card, name, products[name][0], quantity, products[name][1]])
    return rows


if __name__ == "__main__":
    with Path(__file__).with_name("shop.csv").open("w", newline="", encoding="utf-8") as file:
        header = ["Order", "Date", "Customer", "Product", "Category", "Quantity", "Price"]
        csv.writer(file, lineterminator="\n").writerows([header, *lines()])
