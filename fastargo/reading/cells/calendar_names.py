"""What other languages call a year and a week, and the words that say "starting" or "ending"."""

import re
import unicodedata

from fastargo.reading.options import WeekLabel


def _unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))


def _names(stems: str, before: str = "", after: str = "") -> tuple[str, ...]:
    """Each stem alone and with each word before or after it, with and without its accents."""
    names = [
        name
        for stem in stems.split()
        for name in (
            stem,
            *(word + stem for word in before.split()),
            *(stem + word for word in after.split()),
        )
    ]
    # Without its ring, "år" is Arkansas.
    plain = (bare for name in names if len(bare := _unaccented(name)) > 2 and bare.isascii())
    return tuple(dict.fromkeys([*names, *plain]))


_EPIDEMIOLOGICAL = "epidemiológico epidemiológica épidémiologique epi iso"
_YEARS_IN_EUROPE = (
    *_names("anno année", after=_EPIDEMIOLOGICAL),
    *_names("jahr jaar år aar", before="kalender iso"),
    *_names("vuosi rok év год рік έτος"),
)
_WEEKS_IN_EUROPE = (
    *_names("settimana semaine", "num numéro numérode no n", _EPIDEMIOLOGICAL),
    *_names("woche vecka uge uke", "kalender iso", "nr nummer"),
    *_names("weeknummer weeknr kalenderweek veckonummer veckonr viikko vika tydzień nrtygodnia"),
    *_names("týden týždeň hét teden săptămâna неделя тиждень"),
)
YEAR = (
    *_YEARS_IN_EUROPE,
    *_names("año anio", after=_EPIDEMIOLOGICAL),
    *_names("yıl yil tahun năm 年 年份 西暦 診断年 報告年 發病年份 发病年份 년 년도 연도"),
)
WEEK = (
    *_WEEKS_IN_EUROPE,
    *_names("semana", "num número númerode nro no n", _EPIDEMIOLOGICAL),
    *_names("semepi hafta minggu tuần 週 周 週次 周次 週数 周数 週別 週番号 診断週 報告週"),
    *_names("發病週別 发病周 주 주차"),
)
YEAR_WEEK = _names(
    "annosettimana annéesemaine añosemana aniosemana jahrwoche jaarweek årvecka åruge åruke "
    "年週 年周"
)
# These could be countries or statistics too, so each counts only as one of a year and a week.
SHORT_YEAR, SHORT_WEEK = ("an", "any", "yr"), ("se", "sem", "wk")
MONTH = _names("month monat mes mês mese mois maand månad måned kuukausi miesiąc 月 月份 월")
# Where weeks have these names, they usually run from Monday to Sunday.
USUALLY_ISO = {*_YEARS_IN_EUROPE, *_WEEKS_IN_EUROPE, *YEAR_WEEK, "週", "周", "周次"} - {
    *_names("añosemana aniosemana 年週")
}

_PERIOD = "(?:week|wk|period|date|day|datum|fecha|data|semana|semaine|woche|settimana)"
_SAYS: dict[WeekLabel, re.Pattern[str]] = {
    "start": re.compile(
        r"start|begin|commenc|first ?day|anfang|inici|inizi|debut|comienzo|poczat|borjan|開始|开始|"
        r"起始|시작|\b(?:ini|alku\w*|w ?[bc]|week ?of(?= date| [a-z]+day|$))\b|"
        rf"^(?:{_PERIOD} ?)?(?:from|since|von|ab|desde|du|dal|van|fra|fran|od)(?: ?{_PERIOD}|\b)"
    ),
    "end": re.compile(
        rf"(?:\b|{_PERIOD}|wochen)end(?:e|s|ed|ing)?(?:\b|{_PERIOD}|on|sun|mon|sat|fri)|"
        r"(?<!att)(?<!am)end(?:ing|ed)?(?: ?date)?$|last ?day|\btermin[ao]|finiss|cierre|koniec|"
        r"終了|结束|結束|截止|週末|周末|종료|"
        r"\b(?:fin|fine|fim|eind\w*|slut\w*|loppu\w*|w ?e|(?:fecha|data) final)\b|"
        rf"^(?:{_PERIOD} ?)?(?:up )?(?:to|until|till?|through|thru|bis|hasta|ate|au|al|tot)"
        rf"(?: ?{_PERIOD}|\b)"
    ),
}
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)(?:[a-z]*day)?\b")


def _words(name: str) -> str:
    """A name's words, in lower case and without accents, with a space between them."""
    plain = unicodedata.normalize("NFC", _unaccented(name)).casefold()
    return " ".join(re.findall(r"[^\W_]+", plain))


def label_in(name: str) -> WeekLabel | None:
    """Whether a name says that its dates start their weeks, or end them. It may not say both."""
    said = [label for label, words in _SAYS.items() if words.search(_words(name))]
    return said[0] if len(said) == 1 else None


def weekdays_in(name: str) -> list[str]:
    """The weekdays that a name mentions, such as ["mon", "sun"]."""
    return _WEEKDAY.findall(_words(name))
