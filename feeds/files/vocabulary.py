"""What a column's name says about it, in the major languages."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

# The first role that a name has a word of is its role: "close time" is a time, "previous close"
# is something else, and "open price" is an open.
_WORDS = {
    "time": """date dates time times timestamp datetime ts dt unix epoch period tradedate
        datum zeit uhrzeit zeitstempel fecha hora data heure ora tijd tid dato czas godzina tarih
        saat tanggal ngay дата время час ημερομηνια تاريخ التاريخ תאריך
        日期 时间 時間 日付 日時 時刻 年月日 날짜 일자 시간 일시""",
    "other": """prev previous preclose prevclose prior pre yesterday next change chg pct percent %
        return returns log var diff cap marketcap supply interest oi openint spread count trades
        factor id turnover lag predicted forecast vortag anterior
        veille variacao variacion variation variazione veranderung zmiana изм
        昨收 前收 前日 涨跌 漲跌 涨幅 成交额 成交金額 전일 대비 등락 변동 変化""",
    "volume": """volume vol tickvol volumefrom volumeto qty quantity size volumen volumi wolumen
        volym hacim hac stuck stucke объем обьем 成交量 交易量 成交股數 出来高 거래량""",
    "open": """open opening eroffnung eroffn eroffnungskurs erster apertura abertura ouverture ouv
        otwarcie openingskoers oppning acilis pembukaan открытие открытия откр افتتاح
        开盘 開盤 始値 시가""",
    "high": """high highest max maximum hoch hochstkurs tageshoch maximo maxima massimo haut
        najwyzszy hoog hogst hogsta yuksek tertinggi максимум макс 最高 高 高値 고가""",
    "low": """low lowest min minimum tief tiefstkurs tagestief minimo minima bas najnizszy laag
        lagst lagsta dusuk terendah минимум мин 最低 低 安値 저가""",
    "close": """close closing schluss schlusskurs cierre fechamento fecho cloture clot fermeture
        chiusura zamkniecie zamkniecia slot slotkoers slutkurs stangning sluttkurs lukkekurs
        kapanis penutupan zaro inchidere paatoskurssi закрытие закрытия закриття κλεισιμο
        إغلاق الإغلاق נעילה
        收盘 收盤 收市 終値 종가""",
    "last": """last ltp settle settlement zuletzt letzter ultimo ultima dernier ostatnio laatste
        senaste simdi son terakhir cuoi посл последняя 最新 現在値 현재가""",
    "event": "dividend dividends split splits",
    "price": """price prices prc px rate nav kurs preis precio preco cotacao prix cours prezzo cena
        koers pris fiyat harga цена курс ціна سعر السعر 价格 價格 価格 基準価額 单位净值 가격""",
    "symbol": """symbol ticker tic instrument pair code isin permno secid asset coin stock simbolo
        тикер 代码 代碼 銘柄 コード 종목""",
}
_ADJUSTED = """adj adjusted adjclose bereinigt ajustado ajuste aggiustata скорр 复权 調整 수정"""
CALENDAR_WORDS = (
    {"year", "yr", "jahr", "ano", "annee", "anno", "rok", "год", "年"},
    {"month", "monat", "mes", "mois", "mese", "месяц", "月"},
    {"day", "tag", "dia", "jour", "giorno", "день", "日"},
)
CLOCK_WORDS = {"time", "hour", "hr", "zeit", "uhrzeit", "stunde", "hora", "heure", "ora", "tijd"}
CLOCK_WORDS |= {"tid", "czas", "godzina", "saat", "время", "час", "时间", "時間", "時刻", "시간"}
# Times in a row that are not the time of the row.
SIDE_WORDS = {"close", "end", "high", "low", "expiry", "expiration", "maturity", "settlement"}
SIDE_WORDS |= {"update", "updated", "realtime", "published", "delivery", "local", "record"}

_TOKEN = re.compile(r"%|\d+|[^\W\d_]+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_UNSPACED = re.compile(r"[\u3040-\u9fff\uac00-\ud7af]")


def fold(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l").replace("ı", "i"))
    bare = "".join(letter for letter in letters if not "\u0300" <= letter <= "\u036f")
    return unicodedata.normalize("NFC", bare)


_ROLES = {
    fold(word): role
    for role, text in {**_WORDS, "adjusted": _ADJUSTED}.items()
    for word in text.split()
}
# Chinese, Japanese and Korean put no spaces around words.
_EMBEDDED = re.compile(
    "(" + "|".join(sorted(filter(_UNSPACED.match, _ROLES), key=len, reverse=True)) + ")[价價]?"
)
_JOINED = re.compile(r"\b(adj|bid|ask|mid)?(open|high|low|close|last)(price|bid|ask|time)?\b")


@dataclass(frozen=True)
class Meaning:
    role: str | None
    adjusted: bool
    rest: tuple[str, ...]
    """The words that have no role, such as the `aapl` of `AAPL.Close`."""


def words(name: str) -> list[str]:
    text = _EMBEDDED.sub(r" \1 ", fold(_HUMP.sub(" ", name)))
    return _TOKEN.findall(_JOINED.sub(r"\1 \2 \3", text))


@lru_cache(maxsize=1024)
def meaning(name: str) -> Meaning:
    found = words(re.sub(r"^\d+[a-z]?\. ", "", name))  # as in "4. close"
    roles = {_ROLES.get(word) for word in found}
    role = next((role for role in _WORDS if role in roles), None)
    adjusted = "adjusted" in roles
    rest = tuple(
        word for word in found if word not in _ROLES and word not in ("de", "di", "plus", "lan")
    )
    return Meaning(role or ("close" if adjusted else None), adjusted, rest)


def is_known(word: str) -> bool:
    return word in _ROLES
