"""The fields that we read, under our names, other tools', and those usual in six languages."""

from __future__ import annotations

from typing import NamedTuple


class Field(NamedTuple):
    """A name may be followed by a unit of the field's quantity."""

    quantity: str = ""  # empty for text and pure numbers
    aliases: str = ""
    likely: str = ""  # parts of names that are pointed out if they go unread
    unit_settles: bool = False  # whether a likely name is read if it ends in a unit, and is the only such
    for_studies: bool = False  # read by the studies from an element's extra fields, and renamed only by a mapping


_LEVEL = "level nivel niveau pegel wasserstand livello"
COMMON_FIELDS = {
    "id": Field(
        "",
        "name dc_id arc_id node_id index pipe_id link_id facility_id asset_id codigo code nombre nome nom kennung "
        "bezeichnung codice identifiant",
    ),
    "type": Field("", "epa_type node_type link_type"),
    "pattern": Field(
        "",
        "demand_pattern head_pattern speed_pattern pattern_id idpattdem idheadpatt head_pattern_name "
        "speed_pattern_name",
    ),
    "curve": Field(
        "",
        "pump_curve headloss_curve vol_curve curve_id idhfcurve idheadloss idvolcurve pump_curve_name vol_curve_name",
    ),
    "tag": Field(),
}
ELEVATION = Field(
    "length",
    "elevation elev elev_dem top_elev ground_level ground_elev ground_elevation base_elev base_elevation bottom_elev "
    "bottom_elevation floor_elev floor_level cota cota_terreno cota_solera cota_fundo elevacion elevacao altitud "
    "altitude cote cote_radier cote_tn hohe hoehe gelandehohe sohlhohe sohle quota z",
    "elev cota altitud hoehe quota",
    unit_settles=True,
)
NODE_FIELDS = COMMON_FIELDS | {
    "elevation_m": ELEVATION,
    "raise_m": Field("length", "delta_z"),
    "depth_m": Field("length", "depth"),
    "demand_lps": Field(
        "flow",
        "demand base_demand basedem demanda demanda_base demande bedarf domanda",
        "demand consum conso verbrauch bedarf domanda usage ^use billed caudal vazao debit portata ^q$ ^flow$",
        unit_settles=True,
    ),
    "head_m": Field(
        "length",
        "base_head head totalhead total_head hgl hydraulic_grade water_elev water_elevation carga cota_agua "
        "cota_lamina cota_piezometrica charge cote_eau wasserspiegel carico",
    ),
    "pressure_head_m": Field("head", "pressure_head press_head"),
    "init_level_m": Field(
        "length",
        "init_level inilevel initlevel initiallevel level_init water_level nivel_inicial nivel_ini niveau_initial "
        "anfangsstand wasserstand livello_iniziale",
    ),
    "min_level_m": Field(
        "length", "min_level minimumlevel level_min nivel_min nivel_minimo niveau_min min_stand livello_min"
    ),
    "max_level_m": Field(
        "length", "max_level maximumlevel level_max nivel_max nivel_maximo niveau_max max_stand livello_max"
    ),
    "tank_diameter_m": Field("length", "tank_diameter diameter diam diametro diametre durchmesser"),
    "min_volume_m3": Field("volume", "min_vol minvolume minimumvolume vol_min"),
    "emitter": Field("emitter", "emitter_coefficient emittcoef emitt_coef"),
    "other_demands": Field(),
    "overflow": Field(),
    "leak_exponent": Field(),
    "connections": Field(for_studies=True),
    "min_pressure_m": Field("pressure", for_studies=True),
    "max_pressure_m": Field("pressure", for_studies=True),
    "exempt": Field(for_studies=True),
}
LINK_FIELDS = COMMON_FIELDS | {
    "from_node": Field(
        "",
        "start_node_name node1 start_node fnode from_junction nodo_inicial nodo1 no_inicial noeud_amont von_knoten "
        "anfangsknoten nodo_iniziale",
    ),
    "to_node": Field(
        "",
        "end_node_name node2 end_node tnode to_junction nodo_final nodo2 no_final noeud_aval bis_knoten endknoten "
        "nodo_finale",
    ),
    "length_m": Field("length", "custom_length length longitud comprimento longueur lange laenge lunghezza"),
    "diameter_mm": Field(
        "diameter",
        "custom_dint inner_diameter internal_diameter inside_diameter diameter dint diam_int int_diam inner_dia "
        "diametre_interieur diam pipesize dn diam_nom nom_dia pipe_diameter "
        "pipe_diam pipe_dia dia size main_size nominal_diameter nom_diam nominal_size diametro diametro_interior "
        "diametro_interno diametro_nominal diametre diametre_nominal durchmesser innendurchmesser nennweite calibre",
        "diam ^dia size durchm nennw calib bore",
        unit_settles=True,
    ),
    "diameter_unit": Field(
        "",
        "diameter_units diam_unit diam_units dia_unit dia_units size_unit size_units diameter_uom diam_uom "
        "size_uom units unit uom",
    ),
    "roughness": Field(
        "roughness",
        "custom_roughness roughness roughcoeff c_factor c_value hw_c c_hw hazen_williams hazen_williams_c rugosidad "
        "rugosidade rugosite rauheit rauhigkeit rauigkeit scabrezza",
        "rough rugos rauh scabr hazen friction",
    ),
    "minor_loss": Field("", "losscoeff"),
    "status": Field("", "initial_status inistatus valve_status", "status ^estado situac ^etat zustand ^stato"),
    "check_valve": Field("", "cv"),
    "valve_type": Field("", "valv_type"),
    "setting": Field("", "initial_setting base_speed speed"),
    "pressure_setting_m": Field("pressure", "pressure_setting"),
    "flow_setting_lps": Field("flow", "flow_setting"),
    "throttle_setting": Field(),
    "power_kw": Field("power", "power"),
    "pump_type": Field(),
    "properties": Field(),
    "material": Field(
        "",
        "pipemat pipe_mat mat pipe_material matl main_material materiale materiau materiaux matiere werkstoff",
        "^mat mat$ materi werkst",
    ),
    "headloss": Field(),
    "leak_area": Field(),
    "leak_expansion": Field(),
    **dict.fromkeys(("action", "class", "group", "never_close", "failure_rate"), Field(for_studies=True)),
}
_DEVICE_FIELDS = LINK_FIELDS | {"elevation_m": ELEVATION, "reversed": Field("", "reverse")}
PUMP_FIELDS = _DEVICE_FIELDS | {
    "power_kw": Field(
        "power",
        "power rated_power potencia puissance leistung potenza",
        "power poten puiss leist motor",
        unit_settles=True,
    ),
    "duty_flow_lps": Field(
        "flow",
        "duty_flow design_flow rated_flow flow capacity q caudal vazao debit forderstrom fordermenge portata",
        "flow capac caudal vazao debit portata",
        unit_settles=True,
    ),
    "duty_head_m": Field(
        "head",
        "duty_head design_head rated_head head tdh lift h altura altura_manometrica hmt forderhohe prevalenza",
        "head tdh altura",
        unit_settles=True,
    ),
}
VALVE_FIELDS = _DEVICE_FIELDS | {
    "valve_type": Field("", "valv_type tipo_valvula type_vanne tipo typ art subtype function"),
    "setting": Field("", "initial_setting setpoint consigna ajuste consigne sollwert taratura"),
    "pressure_setting_m": Field(
        "pressure",
        "pressure_setting set_pressure outlet_pressure downstream_pressure presion_salida pressao_saida "
        "pressao_jusante p_jusante p_salida p_aval p_out pression_aval hinterdruck ausgangsdruck pressione_valle",
        "^set pres consign ajust druck sollwert taratura outlet",
        unit_settles=True,
    ),
    "flow_setting_lps": Field("flow", "flow_setting", "^set consign sollwert", unit_settles=True),
}
FIELDS_BY_ROLE = {
    "pipes": LINK_FIELDS,
    "pumps": PUMP_FIELDS,
    "valves": VALVE_FIELDS,
    **dict.fromkeys(("nodes", "reservoirs", "tanks"), NODE_FIELDS),
}


def _only(fields: dict[str, Field], names: str) -> dict[str, Field]:
    return {name: fields[name] for name in names.split()}


# Those of the layers that a network is built from.
MAIN_FIELDS = _only(
    LINK_FIELDS,
    "id from_node to_node length_m diameter_mm diameter_unit roughness material status check_valve minor_loss action "
    "class group never_close failure_rate",
) | {
    "water_type": Field(
        "", "water_use system_type network_type fluid fluid_type tipo_agua tipo_red tipo_rede type_eau medium"
    )
}
SOURCE_FIELDS = _only(NODE_FIELDS, "id elevation_m head_m min_level_m max_level_m tank_diameter_m min_volume_m3") | {
    "pressure_head_m": Field("head", "pressure_head press_head", "pres druck height", unit_settles=True),
    "init_level_m": Field("length", f"{NODE_FIELDS['init_level_m'].aliases} {_LEVEL}", _LEVEL),
    "max_head_m": Field(
        "length",
        "max_head overflow_elev overflow_elevation overflow_level twl top_water_level hwl high_water_level cote_tp "
        "cote_trop_plein na_max cota_max cota_maxima cota_rebose wsp wsp_max ueberlauf quota_sfioro overflow",
    ),
    "min_head_m": Field("length", "min_head lwl low_water_level bwl na_min cota_min cota_minima wsp_min"),
    "volume_m3": Field(
        "capacity",
        "volume capacity volumen capacidad capacidade capacite inhalt capacita",
        "volum capac storage",
        unit_settles=True,
    ),
    "status": LINK_FIELDS["status"],
}
TANK_FIELDS = SOURCE_FIELDS | {
    "pressure_head_m": SOURCE_FIELDS["pressure_head_m"]._replace(
        aliases="pressure_head press_head height tank_height altura altura_util hauteur altezza depth water_depth "
        "profundidad profondeur wassertiefe"
    )
}
CUSTOMER_FIELDS = _only(NODE_FIELDS, "id demand_lps pattern elevation_m") | {
    "demand_lps": NODE_FIELDS["demand_lps"]._replace(likely=f"{NODE_FIELDS['demand_lps'].likely} ^vol"),
    "connections": Field(
        "",
        "customers conexiones acometidas ligacoes branchements anschlusse anschluesse utenze",
        "dwelling household connection vivienda economia logement popul habitant einwohner abitanti",
    ),
    "status": LINK_FIELDS["status"],
}
REQUIRED_FLOWS = "required_flow_lps required_lps required_flow fire_flow_lps fire_flow flow_lps".split()
# Tables that the studies read themselves, once a mapping has renamed their fields.
FITTING_FIELDS = {
    "isolation_valves": dict.fromkeys(("id", "pipe", "node", "status", "operable", "valve_type"), Field()),
    "hydrants": dict.fromkeys(("id", "pipe", "node", "status"), Field()) | {"required_flow_lps": Field("flow")},
}
