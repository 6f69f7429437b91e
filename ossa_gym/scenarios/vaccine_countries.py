"""What each country published about its COVID-19 vaccines, and what that cannot tell."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, datetime
from functools import cache, partial
from pathlib import Path

from ossa_gym.scenarios.published import count, rows


@dataclass(frozen=True)
class Doses:
    """A published file that counts doses by day, and perhaps by site."""

    name: str
    sha256: str
    day: str
    amounts: tuple[str, ...]  # These columns are added up.
    site: str | None = None
    day_format: str = "%Y-%m-%d"
    delimiter: str = ","

    def read(self, path: Path) -> Mapping[tuple[date, str], int]:
        """The doses of each day and site. Without a column of sites, the site is ""."""
        as_day = cache(partial(_as_day, self.day_format))
        columns = [self.day, self.site or self.day, *self.amounts]
        doses: Counter[tuple[date, str]] = Counter()
        for day, site, *amounts in rows(path, columns, self.delimiter):
            doses[as_day(day), site if self.site else ""] += sum(map(count, amounts))
        return doses


@dataclass(frozen=True)
class Country:
    """One country's files, the days that they cover, and the words that describe them."""

    title: str
    given: Doses
    delivered: Doses
    first_day: date
    last_day: date
    sites_file: str
    deliveries_are: str
    credit: str
    limits: tuple[str, ...] = ()
    other_sites: frozenset[str] = frozenset()  # They stand in the file, and are left out.


def _as_day(day_format: str, text: str) -> date:
    return datetime.strptime(text, day_format).date()


ITALY = Country(
    title="Italy, by region",
    given=Doses(
        "somministrazioni-vaccini-summary-latest.csv",
        "7f4324b881c1f0f4e2e0681be64ea7c6f9db3de1725a83ed9e2e255350922e06",
        day="data",
        amounts=("totale",),
        site="area",
    ),
    delivered=Doses(
        "consegne-vaccini-latest.csv",
        "fbedd7579d10c87d648e9b347e61bbf205ec720c1b4a91ba04daa1b31ff9a33b",
        day="data_consegna",
        amounts=("numero_dosi",),
    ),
    first_day=date(2020, 12, 27),
    last_day=date(2023, 9, 24),
    sites_file="vaccine_sites.csv",
    deliveries_are="deliveries to the regions, which stand in for arrivals at the hub",
    credit="Commissario straordinario per l'emergenza Covid-19, Presidenza del Consiglio dei "
    "Ministri (CC BY 4.0)",
)

CANADA = Country(
    title="Canada, by province and territory",
    given=Doses(
        "vaccine_administration_timeseries_prov.csv",
        "126e9fde885d822c9ceaec79d678eaffe1239637762244c981a224831a9e0eb6",
        day="date_vaccine_administered",
        amounts=("avaccine",),
        site="province",
        day_format="%d-%m-%Y",
    ),
    delivered=Doses(
        "vaccine_distribution_timeseries_prov.csv",
        "86b1162aaa5684c47a4f779e0441b788fad8a85879e4a117f1d11fd9ac8872ab",
        day="date_vaccine_distributed",
        amounts=("dvaccine",),
        day_format="%d-%m-%Y",
    ),
    first_day=date(2020, 12, 14),
    last_day=date(2022, 5, 3),
    sites_file="vaccine_sites_canada.csv",
    deliveries_are="deliveries to the provinces, which stand in for arrivals at the hub",
    credit="COVID-19 Canada Open Data Working Group (CC BY 4.0)",
    limits=(
        "Many provinces did not report every day, so one day may hold the doses of several. That "
        "makes demand rougher, and its bound higher, than they really were.",
    ),
)

FRANCE = Country(
    title="mainland France and Corsica, by region (named by its INSEE code)",
    given=Doses(
        "vacsi-reg.csv",
        "6ff4bdca7f7227a82606a35fe9afefcdfdcd5793d14641a3e28ee32b368f505b",
        day="jour",
        amounts=("n_dose1", "n_complet", "n_rappel", "n_2_rappel"),
        site="reg",
        delimiter=";",
    ),
    delivered=Doses(
        "flux-tot-nat.csv",
        "71d0cff00436f16b56c833c621ef149a8ddfbb4f59f2f5f2f33a84c0deae2303",
        day="date_fin_semaine",
        amounts=("nb_doses",),
        day_format="%d/%m/%Y",
        delimiter=";",
    ),
    first_day=date(2020, 12, 27),
    last_day=date(2023, 5, 3),
    sites_file="vaccine_sites_france.csv",
    deliveries_are="national deliveries, each week's on its last day",
    credit="French government open data, from the copy in rozierguillaume/vaccintracker, a "
    "repository under the MIT licence",
    limits=(
        "A single-dose vaccination may count twice, and boosters after the second are not counted.",
    ),
    other_sites=frozenset({"01", "02", "03", "04", "06", "07", "08"}),
)

COUNTRIES = {"italy": ITALY, "canada": CANADA, "france": FRANCE}
