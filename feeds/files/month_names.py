"""The names of the months, in the major languages."""

from functools import lru_cache

_NAMES = (
    "january januar janner janvier enero janeiro gennaio januari styczen stycznia ocak января",
    "february februar fevrier febrero fevereiro febbraio februari luty lutego subat февраля",
    "march marz maerz mrz mars marzo marco maart mrt maret marzec marca mart марта",
    "april avril abril aprile kwiecien kwietnia nisan апреля",
    "may mai mayo maio maggio mei maja mayis мая маи",
    "june juni juin junio junho giugno czerwiec czerwca haziran июня",
    "july juli juillet julio julho luglio lipiec lipca temmuz июля",
    "august aout agosto augustus augusti agustus sierpien sierpnia agustos августа",
    "september septembre septiembre setembro settembre wrzesien wrzesnia eylul сентября",
    "october oktober octobre octubre outubro ottobre pazdziernika ekim октября",
    "november novembre noviembre novembro listopada kasim ноября",
    "december dezember decembre diciembre dezembro dicembre desember grudzien grudnia aralik "
    "декабря",
)


@lru_cache(maxsize=1024)
def month_number(word: str) -> int | None:
    """The month that a folded word names or begins, if there is exactly one."""
    stem = word.removesuffix("ь")
    months = [
        number
        for number, names in enumerate(_NAMES, 1)
        if any(name.startswith(stem) for name in names.split())
    ]
    return months[0] if len(months) == 1 and len(stem) >= 3 else None
