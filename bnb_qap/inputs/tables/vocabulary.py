"""Words that plainly say what a column is, in English and some other European languages.

A table is read by its shape and its values. These words confirm a reading, or choose between two
that the shape leaves open. Without them, a reader warns or refuses.
"""

import functools
import re
import unicodedata
from enum import Enum, auto

Words = frozenset[str]


def _words(text: str) -> Words:
    return frozenset(text.split())


# Whose group a row is.
OWNERS = _words("""
    student pupil person people candidate attendee participant delegate learner examinee visitor
    customer order employee user applicant roll matric matriculation
    schuler schulerin studierende studierender teilnehmer matrikel matrikelnummer matrikelnr
    etudiant eleve matricule estudiante alumno aluno estudante studente matricola leerling
""")
# The same, but only if no other word of the heading says more: a "group member" is a member.
COLLECTIVES = _words("group")
# What is in a group.
MEMBERS = _words("""
    exam examination course module subject session item member facility paper unit workshop talk
    assessment test major minor elective activity activities product
    prufung prufungen klausur klausuren kurs kurse fach facher modul examen cours matiere epreuve
    asignatura materia curso esame esami corso corsi disciplina exame prova vak vakken tentamen
""")
# One thing's identifier, which no other has.
IDENTIFIERS = _words("id no nr num number code email mail username login nummer numero")
# A name, which two may share.
NAMES = _words("name naam nom nombre nome")
# Part of a person's name.
NAME_PARTS = _words("""
    surname forename firstname lastname vorname nachname prenom apellido cognome voornaam achternaam
""")
# What goes with a row, and does not say whether it counts.
DETAILS = _words("""
    grade mark score result credit ects title description room seat venue date time timestamp year
    age gender phone comment note remark teacher tutor lecturer invigilator department dept faculty
    programme duration minute hour floor level building total
    titel raum datum zeitstempel jahr etage stockwerk salle titre horodateur nota fecha voto
""")
# Whether a row counts.
STATUSES = _words("status statut estado stato situacao")
# The same, as a heading on its own.
STATUS_ALONE = _words("enrolled registered active confirmed attending valid")
# A row that does not count.
WITHDRAWN = _words("""
    withdrawn withdrew dropped cancelled canceled waitlisted waitlist inactive deregistered
    unenrolled rejected deferred exempt abgemeldet storniert annule desinscrit retirado ritirato
""")
# A member that is taken only in place of another.
RESERVES = _words("""
    reserve backup alternative alternate fallback spare standby substitute waitlist waiting
    ersatz ersatzfach ausweichfach reserva riserva suplente
""")
# A column that holds what is wished for at one rank.
CHOICES = _words("""
    choice preference pref wish priority pick
    wahl wunsch erstwunsch zweitwunsch drittwunsch erstwahl zweitwahl drittwahl choix voeu opcion
    preferencia scelta keuze
""")
# A column that holds the rank itself.
RANKS = _words("rank ranking choice preference pref priority rang prioritat rango")
# Numbers of which the higher is the better.
SCORES = _words("score point rating weight vote stars bid punkte")
# What is chosen.
OPTIONS = _words("project option topic location place site room slot projekt projet proyecto thema")
# The numbers of a file of sizes, of capacities and of least loads.
SIZES = _words("""
    size student sitter candidate enrolment enrollment entries entrant headcount attendee
    participant pupil people load demand weight grosse teilnehmer taille effectif tamano alumno
""")
# Those of `SIZES` that often mean something else, such as an exam's share of a mark.
VAGUE_SIZES = _words("load demand weight")
CAPACITIES = _words("capacity seat places quota kapazitat platze capacite capacidad plazas posti")
UPPER_LIMITS = _words("max maximum most upper maximal maximo massimo obergrenze")
LOWER_LIMITS = _words("min minimum least lower minimal minimo mindestens untergrenze")
# The two values of a column of marks.
YES = _words("1 1.0 x y yes true ja j oui si sim wahr vrai \N{CHECK MARK} \N{HEAVY CHECK MARK}")
NO = _words("0 0.0 n no false nein non nao nee falsch faux")
# The stems of first, second and third.
ORDINALS = (
    ("first", "erst", "premier", "primer", "prima", "eerste"),
    ("second", "zweit", "deuxieme", "segund", "tweede"),
    ("third", "dritt", "troisieme", "tercer", "terz", "derde"),
    ("fourth", "viert", "quatrieme", "cuart", "quart", "vierde"),
    ("fifth", "funft", "cinquieme", "quint", "vijfde"),
    ("sixth", "sechst", "sixieme", "sext", "zesde"),
)


class Meaning(Enum):
    """What a heading in a table of groups says of its column."""

    OWNER = auto()
    MEMBER = auto()
    IDENTITY = auto()
    DETAIL = auto()
    STATUS = auto()
    RESERVE = auto()
    UNKNOWN = auto()


@functools.lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    """The words of a heading, in lower case and without accents. ``StudentID`` has two."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", spaced).casefold())
    return tuple(re.findall(r"[^\W\d_]+", plain))


def says(heading: object, known: Words) -> bool:
    """Whether one of a heading's words, or its singular, is among the known ones."""
    return any({word, word.removesuffix("s")} & known for word in words_of(str(heading)))


def meaning_of(heading: object) -> Meaning:
    """Of an owner and a member the later word counts: an ``exam candidate`` is an owner."""
    words = words_of(str(heading))
    if says(heading, STATUSES) or (len(words) == 1 and words[0] in STATUS_ALONE | WITHDRAWN):
        return Meaning.STATUS
    if says(heading, RESERVES):
        return Meaning.RESERVE
    if says(heading, DETAILS):
        return Meaning.DETAIL
    for word in reversed(words):
        if says(word, OWNERS | MEMBERS):
            return Meaning.OWNER if says(word, OWNERS) else Meaning.MEMBER
    if says(heading, COLLECTIVES):
        return Meaning.OWNER
    if is_name_part(heading) or (words and _IDENTITY.issuperset(words)):
        return Meaning.IDENTITY
    return Meaning.UNKNOWN


_IDENTITY = IDENTIFIERS | NAMES | {"full", "e", "address"}


def is_name_part(heading: object) -> bool:
    """Whether a heading is one such as ``surname`` or ``first name``."""
    is_qualified = says(heading, NAMES) and says(heading, _words("first last given family middle"))
    return is_qualified or says(heading, NAME_PARTS)


def ordinal_of(heading: object) -> int | None:
    """The place in a series that a heading states, by a number or by a word such as ``second``."""
    if len(numbers := re.findall(r"\d{1,9}", str(heading))) == 1:
        return int(numbers[0])
    for place, stems in enumerate(ORDINALS, 1):
        if any(word.startswith(stems) for word in words_of(str(heading))):
            return place
    return None


def is_choice(heading: object) -> bool:
    """Whether a heading is one such as ``first choice`` or ``preference 2``."""
    words = words_of(str(heading))
    is_bare = words in (("st",), ("nd",), ("rd",), ("th",), *(stems[:1] for stems in ORDINALS))
    return (is_bare or says(heading, CHOICES)) and ordinal_of(heading) is not None


def stem_of(heading: object) -> tuple[str, ...]:
    """What the headings of one series share: ``exam 1``, ``Exam B`` and ``2nd exam`` have one."""
    marks = ("st", "nd", "rd", "th", "other")
    words = words_of(str(heading))
    return tuple(w for w in words if len(w) > 1 and w not in marks and ordinal_of(w) is None)
