"""Whether a main or a valve is open, closed or not in the ground at all, as utilities spell it.

The languages are English, Spanish, Portuguese, French, German and Italian. Words are given as `field_key` leaves them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import lru_cache

from ...core.phrases import listing
from ...runtime.feedback import Feedback
from .user_table import UNSTATED, Row, UserTable, field_key

OPEN, CLOSED, CHECK_VALVE, ACTIVE, ABANDONED, PLANNED = "open", "closed", "cv", "active", "abandoned", "planned"
NOT_IN_THE_GROUND = (ABANDONED, PLANNED)
# In service says that a thing exists, and nothing of its position.
IN_SERVICE = "in service"

_WHOLE_WORDS = {
    OPEN: "o op opn no auf on throttled",
    CLOSED: "c cl cls clsd nc nf zu f off oos",
    CHECK_VALVE: "cv checkvalve nonreturn nrv",
    ACTIVE: "active",
    ABANDONED: "ab abn abd aban abnd aband rem ret dead decom baja debaja",
    PLANNED: "prop plan",
    IN_SERVICE: "a act actv e ex is insv live current",
}
# The first that a value contains counts, so each denial comes before the word that it denies.
_PARTS = (
    (OPEN, "partial partly parcial partiel teilweise parzial notclosed"),
    (IN_SERVICE, "(tobe|pending|proposed|planned|future)(for)?(aband|remov|retir|replac|decom) ^aabandon designated"),
    (PLANNED, "(not|notyet|tobe)(built|constructed|installed|laid|commissioned)"),
    (IN_SERVICE, "constructed"),
    (
        ABANDONED,
        "abandon abbandon removed retired decommission disused demolish replaced retirad anulad desativad removid "
        "desaffect depose stillgelegt stilllegung ausgebaut ruckgebaut dismess rimoss obsolet redundant capped "
        "disconnected desuso desactiv disattiv inexist ^n(o|ao|on)exist",
    ),
    (
        PLANNED,
        "planned planning proposed future design construc propuest proyect planific planej projet propost futur "
        "geplant planung imbau progett previst prevu costruzione",
    ),
    (
        CLOSED,
        "close shut cerrad fechad ferme geschlossen gesperrt chius inactiv inactif inativ inattiv inaktiv deactiv "
        "notopen unused (outof|fuera|forade|hors|ausser|fuori|nicht|not|non|nao|^no)(in|en|em|de|d)?"
        "(servi|us[eoa]|operac|betrieb|esercizio|a[ckt]?ti[vf])",
    ),
    (OPEN, "open abiert abert ouvert offen geoffnet apert"),
    (
        IN_SERVICE,
        "activ actif ativ attiv aktiv servic servizio esercizio exist esistent bestand betrieb operat operac inuse "
        "enuso emuso built installed commissioned funcionando executad cadastrad",
    ),
)
# A valve that does not work may be stuck in any position.
BROKEN = re.compile("(in|non|not)operab|(in|non|not)operat|inoperant|broken|seized|averiad|defekt|guast")
_WNTR_STATES = {"0": CLOSED, "1": OPEN, "2": ACTIVE, "3": CHECK_VALVE}
_GISWATER_STATES = {"0": ABANDONED, "1": IN_SERVICE, "2": PLANNED}

# A normal position outranks today's, which may be that of a repair.
POSITION_FIELDS = (
    "normal_position normal_status normal_state normal_pos norm_pos norm_status normal_operating_position "
    "posicion_normal estado_normal posicao_normal position_normale etat_normal normalstellung sollstellung "
    "grundstellung posizione_normale stato_normale initial_status inistatus valve_status valve_position valve_state "
    "open_closed open_close status state estado situacion situacao etat statut zustand stato posicion posicao stellung "
    "posizione position_text operating_status op_status present_status current_position"
).split()
LIFE_FIELDS = (
    "lifecycle_status life_cycle lifecycle asset_status service_status pipe_status operational_status betriebsstatus "
    "betriebszustand estado_servicio etat_service"
).split()
# Fields that hold yes or no, and what each of the two means.
_FLAG_FIELDS = {
    "normally_closed norm_closed closed is_closed cerrada cerrado fechada fechado fermee ferme geschlossen chiusa": (
        CLOSED,
        OPEN,
    ),
    "normally_open norm_open open is_open abierta abierto aberta aberto ouverte ouvert offen aperta curr_open "
    "currently_open": (OPEN, CLOSED),
    "abandoned is_abandoned": (ABANDONED, IN_SERVICE),
    "active_flag": (IN_SERVICE, ABANDONED),
    "in_service is_active active en_servicio activo em_servico ativo en_service in_betrieb in_servizio": (
        IN_SERVICE,
        CLOSED,
    ),
}


@lru_cache(maxsize=1024)
def state_of(text: str) -> str | None:
    """One of the states above; empty where the text says nothing, and None where it is not understood."""
    key = field_key(text)
    if key in UNSTATED:
        return ""
    if BROKEN.search(key):
        return None
    whole = next((state for state, words in _WHOLE_WORDS.items() if key in words.split()), None)
    return whole or next((state for state, parts in _PARTS if re.search(parts.replace(" ", "|"), key)), None)


def _holds_regions(table: UserTable, column: str) -> bool:
    """In an address, the state NC is not normally closed, nor is AB abandoned."""
    texts = {row.text(column) for row in table.rows} - {""} if field_key(column) in ("state", "estado") else set()
    return len(texts) == 1 and re.fullmatch("[A-Z]{2}", texts.pop()) is not None


def _holds_flags(table: UserTable, column: str) -> bool:
    """Rather than the year that a main went into service, or the way that a valve opens."""
    texts = {row.text(column) for row in table.rows}
    return any(table.yes_or_no(text) is not None or state_of(text) for text in texts)


class StateFields:
    """Every field of a table that tells of its features' state. `not_understood` gathers the values that did not."""

    def __init__(self, table: UserTable, only: list[str] | None = None) -> None:
        """`only` holds the fields to read, where they have been chosen."""
        self.table = table
        flags = {
            column: meanings
            for names, meanings in _FLAG_FIELDS.items()
            for name in names.split()
            if (column := table.find(name)) and _holds_flags(table, column)
        }
        words = [column for name in (*POSITION_FIELDS, *LIFE_FIELDS) if (column := table.find(name))]
        words = [column for column in words if not _holds_regions(table, column)]
        self._flags = flags
        normal_first = sorted(dict.fromkeys([*words, *flags]), key=lambda name: "norm" not in name.lower())
        self.columns = normal_first if only is None else only
        self._codes = {column: self._codes_of(column) for column in self.columns}
        self._known: dict[tuple, str] = {}
        self.not_understood: dict[tuple[str, str], Row] = {}

    def _codes_of(self, column: str) -> dict[str, str]:
        """1 is open and 0 is closed, except as stages of a life cycle or among other numbers."""
        table = self.table
        if field_key(column) == "state" and table.find("state_type", "expl_id"):
            return _GISWATER_STATES
        if column == table.find("initial_status"):
            return _WNTR_STATES
        numbers = {text for row in table.rows if (text := row.text(column)).isdigit()}
        is_coded = numbers - {"0", "1"} or column in map(table.find, LIFE_FIELDS)
        return {} if is_coded else {"0": CLOSED, "1": OPEN}

    def of(self, row: Row) -> str:
        """The row's state, or nothing if it has none that is understood."""
        values = tuple(map(row.values.get, self.columns))
        if values not in self._known:
            self._known[values] = self._combined(list(self._states(row)))
        return self._known[values]

    @staticmethod
    def _combined(states: list[str]) -> str:
        gone = (state for state in states if state in NOT_IN_THE_GROUND)
        placed = (state for state in states if state in (OPEN, CLOSED, CHECK_VALVE))
        return next(gone, None) or next(placed, None) or (ACTIVE if ACTIVE in states else "")

    def _states(self, row: Row) -> Iterator[str]:
        for column in self.columns:
            text = row.text(column)
            if column in self._flags and (flag := self.table.yes_or_no(text)) is not None:
                yield self._flags[column][not flag]
            elif (state := self._codes[column].get(text) if text.isdigit() else state_of(text)) is None:
                self.not_understood.setdefault((column, text), row)
            else:
                yield state

    def note_not_understood(self, feedback: Feedback) -> None:
        if values := listing(f"{column} '{text}'" for column, text in self.not_understood):
            feedback.assume(
                f"{self.table.name}: {values} not understood, so not read as closed. Write open, closed, abandoned or "
                "planned."
            )

    def leave_out_codes_that_close_most(self) -> list[str]:
        """No utility keeps most of its assets shut, so a 0, C or F that would say so means something else."""
        most = max(len(self.table.rows) / 2, 2)
        coded = [
            column
            for column in self.columns
            if self._flags.get(column, (OPEN,))[0] in (OPEN, IN_SERVICE)
            and self._codes[column] is not _GISWATER_STATES
            and sum(row.text(column).upper() in ("0", "C", "F") for row in self.table.rows) > most
        ]
        self.columns = [column for column in self.columns if column not in coded]
        return coded
