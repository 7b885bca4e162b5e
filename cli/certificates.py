"""``--certificate``: write the proof of a bound, or check one."""

from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.certificates.document import MOST_BYTES, CertificateError, read_certificate
from ..core.errors import InputError
from ..core.numeric.exact import number_text
from ..core.options import Options
from .render.output import Row, note, protect_inputs

if TYPE_CHECKING:
    from ..core.instance import Instance
    from ..core.solving.proving import Prover


def only_instance(instances: Iterable["Instance"]) -> "Instance":
    first = list(islice(instances, 2))
    if len(first) != 1:
        raise InputError(
            f"a certificate is for one instance, but there {'are several' if first else 'is none'}"
        )
    return first[0]


def check_destination(path: Path, output: Path | None, inputs: Iterable[Path]) -> None:
    """Find out before the search, and not after it, if the file cannot be written."""
    protect_inputs(path, inputs)
    if str(path) == "-" or (output and output.resolve() == path.resolve()):
        raise InputError("the certificate needs a file of its own, beside the result")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")


def new_prover() -> "Prover":
    from ..core.solving.proving import Prover

    return Prover()


def write_certificate(prover: "Prover", path: Path) -> None:
    from ..core.formats.whole_files import whole_file
    from ..core.numeric.jsontext import dumps, dumps_plain

    if (certificate := prover.certificate) is None:
        raise InputError(f"{path} is not written, as there is no bound to prove")
    head = dumps({key: value for key, value in certificate.items() if key != "blocks"})
    blocks = ",\n".join(map(dumps_plain, certificate["blocks"]))
    text = f'{head[:-1]},"blocks":[\n{blocks}]}}\n'.encode()
    with whole_file(path) as file:
        file.write(text)
    note(f"{path} proves the upper bound {number_text(certificate['upper_bound'])}")
    if len(text) > MOST_BYTES:
        note(f"it is over the {MOST_BYTES // 10**6} MB that verify reads; lower --time-limit")


def checked_certificate(path: Path, instance: "Instance", terms: Options) -> Row:
    from ..core.certificates.checker import check_certificate

    try:
        bound = check_certificate(read_certificate(path), instance, terms.max_price, terms.undercut)
    except CertificateError as error:
        note(f"{path} is refused: {error}")
        return {"name": instance.name, "holds": False, "upper_bound": None, "problem": str(error)}
    note(f"{path} proves that no prices earn more than {number_text(bound)}")
    return {"name": instance.name, "holds": True, "upper_bound": bound, "problem": None}
