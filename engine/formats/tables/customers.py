"""Reading the customers who are to be told of a shutdown."""

from __future__ import annotations

from typing import NamedTuple

from ...network.elements import Network
from ...network.fittings import Fitting, point_of
from ...network.geometry import Point
from ...runtime.feedback import Feedback
from .fittings import read_fittings
from .user_table import Row, TableSource, UserTable

CONTACT_FIELDS = {
    "name": ("name", "customer_name", "nombre", "nom", "nome"),
    "address": ("address", "direccion", "adresse", "endereco", "indirizzo"),
    "phone": ("phone", "telephone", "telefono", "telefon", "telefone"),
}


class Customer(NamedTuple):
    """One at either end of its pipe draws from that `node`, which is otherwise only the nearer one."""

    id: str
    node: str
    pipe: str = ""
    position: float = 0.0
    is_critical: bool = False
    contact: tuple[tuple[str, str], ...] = ()
    point: Point | None = None


def read_customers(source: TableSource, network: Network, feedback: Feedback) -> list[Customer]:
    placed = read_fittings(source, "customer", network, feedback)
    rows = [Row(f"Customer '{item.id}'", dict(item.extra)) for item in placed]
    table = UserTable("The customers", list(placed[0].extra) if placed else [], rows)
    critical = table.find("critical", "is_critical")
    contact = {name: column for name, names in CONTACT_FIELDS.items() if (column := table.find(*names))}
    return [
        _customer(item, network)._replace(
            is_critical=table.flag(row, critical),
            contact=tuple((name, row.text(column)) for name, column in contact.items()),
        )
        for item, row in zip(placed, rows)
    ]


def _customer(placed: Fitting, network: Network) -> Customer:
    link = network.links[network.link_index[placed.pipe]]
    node, pipe = link.from_node if placed.position < 0.5 else link.to_node, link.id * (0 < placed.position < 1)
    return Customer(placed.id, node, pipe, placed.position, point=point_of(network, placed))
