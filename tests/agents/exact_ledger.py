"""The ledger as docs/proofs.md states it, in fractions, with each account summed afresh."""

import math
from fractions import Fraction
from types import SimpleNamespace

from ossa_gym import Agent


def exact(value):
    return Fraction(value).limit_denominator(10**6)


def sites_of(briefing, alpha, floor, credit):
    """The constants of the rule, one namespace a site."""
    sites, p = [], exact(briefing.penalty)
    columns = briefing.shipment_cost, briefing.capacity, briefing.demand_bound
    for w, c, b in zip(*(column.tolist() for column in columns), strict=True):
        w = exact(w / c) * c
        price = 0 if w == 0 else Fraction(1) if w > p * c else w / (p * c)
        sites.append(SimpleNamespace(c=c, b=b, price=price, worthwhile=w <= p * c))
    lowest = min([site.price for site in sites if site.b > 0] + [1 / alpha])
    for site, cover in zip(sites, briefing.cover.tolist(), strict=True):
        price, least = site.price, 0 if briefing.restocked and not credit else lowest
        line = (1 - alpha * price) / (1 - price) if alpha * price < 1 else 0
        site.line = max(line, floor) if site.worthwhile else line
        site.m, site.weight = min(alpha - 1, alpha * (price - least)), price - alpha * least
        site.credit = 0
        if briefing.restocked and site.weight < 0:
            site.credit, site.weight = -site.weight, 0
        site.widest = cover + site.c
    return sites


class ExactLedger(Agent):
    def __init__(self, agent, alpha, floor, credit=False):
        self.agent, self.alpha, self.floor = agent, Fraction(alpha), Fraction(floor)
        self.credit = credit

    def start(self, briefing):
        super().start(briefing)
        self.agent.start(briefing)
        self.sites = sites_of(briefing, self.alpha, self.floor, self.credit)
        self.service_at_restart = 0
        for site in self.sites:
            site.booked = site.by_line = site.net = site.request = 0

    def service(self):
        terms = ((1 - s.price) * s.booked - (1 - self.alpha * s.price) * s.net for s in self.sites)
        return sum(terms) - self.service_at_restart

    def spending(self):
        return sum(s.m * s.net - s.weight * s.booked + s.credit * s.received for s in self.sites)

    def act(self, view):
        sites, wishes = self.sites, self.agent.act(view)
        for site, received in zip(sites, view.total_received.tolist(), strict=True):
            site.received = received
        if any(got < site.request for got, site in zip(view.received, sites, strict=True)):
            for site in sites:
                site.booked = nearest(site, site.received)
            self.service_at_restart += self.service()

        for i, site in enumerate(sites):
            net = max(int(view.total_demand[i] - self.briefing.initial_stock[i]), 0)
            site.booked = site.by_line = site.booked + site.line * (net - site.net)
            site.net = net
        assert self.service() >= 0
        assert self.spending() >= 0

        for site, wish, refill in zip(sites, wishes, view.refill.tolist(), strict=True):
            refill *= site.worthwhile
            site.safe = refill if site.received < site.booked else 0
            site.request = min(math.ceil(Fraction(int(wish), site.c)) * site.c, refill)
            if site.request != site.safe:
                site.booked = nearest(site, site.received + site.request)
            if site.booked < site.by_line and site.booked < self.floor * site.net:
                send_back(site)

        queue = [sites[i] for i in self.briefing.queue]
        while self.service() < 0 or self.spending() < 0:
            if self.service() < 0:
                send_back(next(s for s in queue if (1 - s.price) * (s.booked - s.by_line) < 0))
            else:
                send_back(next(s for s in queue[::-1] if s.weight * (s.booked - s.by_line) > 0))
        return [site.request for site in sites]


def nearest(site, total):
    return min(max(site.by_line, total - site.widest), total)


def send_back(site):
    site.booked, site.request = site.by_line, site.safe
