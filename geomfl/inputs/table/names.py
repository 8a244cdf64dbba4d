"""What the header of a column says, in the usual spellings and languages."""

import re
import unicodedata
from collections.abc import Collection
from difflib import get_close_matches
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(header: str) -> tuple[str, ...]:
    """The words of a header, without case, accents or the '(2)' that marks a repeat."""
    text = unicodedata.normalize("NFKD", re.sub(r" \(\d\)$", "", header[:200]))
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).casefold()
    return tuple(re.findall(r"[^\W\d_]+|\d+", text.replace("ł", "l").replace("ı", "i")))


def key(header: str) -> str:
    """One spelling for 'Speed (km/h)', 'speed_kmh' and 'SpeedKMH'."""
    return "".join(words(header))


def folded(label: str) -> str:
    """One spelling for a cell such as 'Engine', 'ENGINE.' or the same in wide letters."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split()).rstrip(".")


def matching(columns: Collection[str], patterns: Collection[str]) -> list[str]:
    """The columns whose words, with spaces between, hold any of these patterns."""
    return [
        column
        for column in columns
        if any(re.search(pattern, " ".join(words(column))) for pattern in patterns)
    ]


def best_match(columns: Collection[str], patterns: Collection[str]) -> str | None:
    """The first column that matches the earliest pattern that any does."""
    return next((column for one in patterns for column in matching(columns, [one])), None)


def vocabulary(text: str) -> frozenset[str]:
    """The keys of these words. An underscore joins the words of one name."""
    return frozenset(key(word) for word in text.split())


LATITUDE = vocabulary(
    "lat lati latit latitude latitud latitudine lattitude latitute breitengrad breedtegraad "
    "breddegrad breddgrad leveysaste enlem lintang vĩđộ широта 纬度 緯度 北緯 위도 العرض "
    "अक्षांश ละติจูด platuma platums laiuskraad breiddargráða"
)
LONGITUDE = vocabulary(
    "lon lng long longi longit longitude longitud longitudine longtitude longitute längengrad "
    "laengengrad lengtegraad lengdegrad længdegrad längdgrad pituusaste boylam bujur kinhđộ "
    "долгота довгота 经度 經度 経度 東経 경도 الطول देशांतर ลองจิจูด ilguma pikkuskraad "
    "lengdargráða"
)
# These have other meanings, such as width and length, so the numbers must bear the name out.
BREADTH = vocabulary(
    "breite breedte szerokość szer šířka širina szélesség πλάτος ширина רוחב عرض lat la lt"
)
LENGTH = vocabulary(
    "länge laenge lengte długość dł délka dĺžka dužina dolžina hosszúság μήκος дължина дужина "
    "אורך طول lot log lo ln"
)
EASTING = vocabulary(
    "x easting eastings east e rechtswert ostwert rechts ost este leste est oost х"
)
NORTHING = vocabulary("y northing northings north n hochwert nordwert hoch nord norte noord у")
# Words beside an axis that do not make it the position of something else.
AXIS_FILLER = vocabulary(
    "deg degree degrees dec decimal dd dms grad grados graus degres wgs 84 1984 epsg 4326 gps geo "
    "coord coords coordinate coordinates koordinate coordenada coordonnee geographic "
    "geographische geografische geogr geograficzna zeměpisná γεωγραφικό خط in n s e w north "
    "south east west"
)
POSITION = re.compile(
    "coord|koord|location|position|posici|posica|posizion|ubicaci|localiza|localisa|standort|"
    "locatie|geom|geopoint|geocod|geoloc|latl[on]|lo?ng?lat|координат|坐标|座標|좌표|经纬度|緯度経度|"
    "^(wkt|wkb|gps|geo|shape|point|punto|ponto|xy|geojson)$"
)

ID = vocabulary(
    "vehicle_id unit_id callsign identifier identifiant identificador kennung funkrufname "
    "fahrzeug_id id_vehicle id_vehiculo id_veiculo"
)
NAME = vocabulary(
    "name nom nombre nome naam navn namn nimi nazwa název név bezeichnung название наименование "
    "名称 名稱 名前 이름 명칭 label vehicle unit ambulance fahrzeug véhicule vehículo veículo "
    "voertuig station depot site facility base wache caserne estación standplaats"
)
CODE = re.compile(r"(^|\s)(id|fid|code|codigo|zip|zipcode|postcode|plz|cep|fips|uprn|nr)(\s|$)")
GLUED_ID = re.compile(r"(geo|object|geoname|location|global|osm|station|site|uu|gu)id\d*")

WEIGHT = vocabulary("weight demand population calls")
OTHER_WEIGHT = vocabulary(
    "weights pop totpop people persons residents inhabitants incidents trips orders visits "
    "call_count call_volume incident_count gewicht nachfrage bedarf einwohner einwohnerzahl "
    "bevölkerung einsätze poids demande habitants appels peso demanda población habitantes "
    "llamadas população chamadas domanda popolazione abitanti chiamate bevolking inwoners waga "
    "ludność nüfus вес население вызовы 人口 权重 需求 인구"
)
COUNT = vocabulary("count quantity qty anzahl aantal cantidad quantidade quantité количество 数量")
SPEED = vocabulary(
    "speed maxspeed velocity geschwindigkeit vitesse velocidad velocidade velocità snelheid "
    "prędkość hastighet hız скорость 速度 속도"
)
ROAD_CLASS = vocabulary(
    "highway class road_class road_type highway_type highway_class fclass type road category "
    "klasse straßenklasse straßentyp classe clase tipo wegtype"
)
# The columns that together mark a table as geomfl's own output.
VEHICLE_RESULTS = {"from_lat", "from_lon", "move_min", "move_km"}
DEMAND_RESULTS = {"snap_m", "before", "after"}
CALL_RESULTS = {"id", "time", "wait_min", "response_min", "status"}
_OPTIONS = vocabulary(
    "id scenario city bbox boundary network fleet candidates closures speeds metric objective "
    "method seed target fixed max_move max_moves move_weight speed_kmh speed_mph "
    "profile calibration turnout turnout_min"
)
_KNOWN = ID | NAME | WEIGHT | OTHER_WEIGHT | COUNT | SPEED | ROAD_CLASS | _OPTIONS
_KNOWN |= EASTING | NORTHING | BREADTH | LENGTH


def familiarity(header: str) -> int:
    """How strongly a cell suggests that its row is the header: 0, 1 or 2."""
    parts = set(words(header))
    if len(parts) > 5 or re.search(r"\d\.\d", header[:200]):
        return 0
    if parts & (LATITUDE | LONGITUDE) or axis_of(header) or parts - AXIS_FILLER in ({"x"}, {"y"}):
        return 2
    name = key(header)
    return int(name in _KNOWN or bool(POSITION.search(name)))


@lru_cache(maxsize=4096)
def axis_of(header: str) -> str:
    """The axis that a header names, even misspelt: 'x' for longitude, 'y' for latitude, or ''."""
    axes: set[str] = set()
    for word in words(header):
        if word.startswith("l") and len(word) > 6:
            word = [*get_close_matches(word, ["latitude", "longitude"], 1, 0.85), word][0]
        axes |= {
            axis for axis, own in (("x", LONGITUDE), ("y", LATITUDE)) if word.strip(axis) in own
        }
    return axes.pop() if len(axes) == 1 else ""


def is_result(columns: Collection[str]) -> bool:
    """Whether a table is geomfl's own output, where its columns outrank those carried along."""
    return any(one <= set(columns) for one in (VEHICLE_RESULTS, DEMAND_RESULTS, CALL_RESULTS))


def is_code(header: str) -> bool:
    """Whether a column holds labels, even if they are written in digits."""
    return bool(CODE.search(" ".join(words(header))) or GLUED_ID.fullmatch(key(header)))
