"""From a path to a history: tell the format from the contents, and hand over to its reader."""

import os
import re
import warnings
import zipfile
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from l1nb.files import folders
from l1nb.files.events import Reading, history_of
from l1nb.files.formats import containers, sheets, text
from l1nb.files.formats.limits import Question, log, parsing
from l1nb.files.options import Options
from l1nb.files.variables import history_among, nwb_spikes
from l1nb.histories.base import History

Names = str | float | Iterable[str | float] | None
_QUICK_BYTES = 2**22  # a file this small is read again, to try the advice before it is given
_MOST_QUESTIONS = 6
_OTHER_FORMATS = {
    rb"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook. Save it as .xlsx or CSV",
    rb"\x80": "a pickle, which could run code. Save it as .npz or CSV",
    rb"%PDF": "a PDF document, not a table",
    rb"BZh91|\xfd7zXZ": "compressed with bzip2 or xz. Unpack it first",
    rb"version https://git-lfs": "a Git LFS pointer. Fetch the file itself with git lfs pull",
    rb"(RD[AX]\d\n)?X\n\0": "R data. Save it from R with write.csv",
    rb"\$FL[23]|<stata_dta>|ARROW1": "from SPSS, Stata or Arrow. Convert it to CSV with pandas",
    rb"PLEX|NEX[15]|NEURAL(EV|CD)|BREVENTS|#+ Neuralynx|ABF[ 2]|..\(C\) CED": "from a recording "
    "system. Open it with Neo, and give its spike trains to l1nb.Spikes or save them as CSV",
}


def read(
    path: str | os.PathLike[str],
    *,
    kind: str | None = None,
    variable: str | None = None,
    transpose: bool | None = None,
    binarize: str | None = None,
    time_unit: str | None = None,
    sampling_rate: float | None = None,
    columns: Names = None,
    time: Names = None,
    trial: Names = None,
    subject: Names = None,
    unit: Names = None,
    value: Names = None,
    covariates: Names = None,
    missing: Names = None,
) -> History:
    """Read a history from a file or a folder.

    Whatever the file settles is worked out from it, and logged to ``l1nb.read``. Whatever it
    leaves open raises a ValueError that names the option to give.

    Parameters
    ----------
    path : str or path
        A text table (gzipped or not), xlsx, Parquet, .npy, .npz, MATLAB or NWB file; a Kilosort,
        Phy or ALF folder; or a folder with one file of spike times per unit.
    kind : {"updates", "flips", "snapshots", "spikes"}, optional
        What was observed.
    variable : str, optional
        The sheet, variable or units table to read, such as ``"data.spikes"``.
    transpose : bool, optional
        True if each row is a unit, and False if each row is a time.
    binarize : {"change", "median"}, optional
        Make measured values +1 where they rise, or where they exceed the unit's median.
    time_unit : {"s", "ms", "us"}, optional
        The unit of the times in the file, which are converted to seconds.
    sampling_rate : float, optional
        Samples per second, if the times are sample numbers.
    columns, time, trial, subject, covariates : str or list of str, optional
        The columns that are units, that give each row's time, trial and subject, and that hold
        known inputs. A column with no name goes by its number, from 1.
    unit, value : str, optional
        In a table with a row per unit and time, the columns that give the unit and its value.
    missing : number, str or a list of them, optional
        Codes that stand for a missing value, such as 9999.

    Returns
    -------
    Updates, Flips, Snapshots or Spikes
    """
    options = Options(**{name: given for name, given in locals().items() if name != "path"})
    return load(Path(path).expanduser(), options)


def load(path: Path, options: Options, command: list[str] | None = None) -> History:
    """`read`. A refusal ends with a line for this command of l1nb, or else for Python."""
    reading = understand(path, options, command)
    try:
        return reading if isinstance(reading, History) else reading()
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def understand(path: Path, options: Options, command: list[str] | None) -> Reading:
    """All of `load` that compiles nothing."""
    try:
        return _dispatch(folders.recording(path), options)
    except Question as question:
        raise ValueError(f"{path}: {question}{_advice(path, options, question, command)}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error.__cause__


def _advice(path: Path, options: Options, question: Question, command: list[str] | None) -> str:
    """A command that answers this question, and any that the file would raise next."""
    answered, when = replace(options, **question.answer), question.when
    if not path.is_file() or path.stat().st_size >= _QUICK_BYTES:
        return f" {when}: {answered.spelled(str(path), command)}"
    log.disabled, before = True, log.disabled
    try:
        for _ in range(_MOST_QUESTIONS):
            try:
                with warnings.catch_warnings(action="ignore"):
                    _dispatch(folders.recording(path), answered)
                return f" {when}: {answered.spelled(str(path), command)}"
            except Question as further:
                answered = replace(answered, **further.answer)
                if further.when.startswith("If") and further.when[1:] not in when:
                    when += f", and i{further.when[1:]}"
    except ValueError as error:
        return f" {when}, there is a further fault. {error}"
    finally:
        log.disabled = before
    return ""


@np.errstate(invalid="ignore", over="ignore")  # infinities are refused later, with their place
def _dispatch(path: Path, options: Options) -> Reading:
    if path.is_dir():
        return folders.read_folder(path, options)
    if path.exists() and not path.is_file():
        raise ValueError("It is a pipe or a device. Save the data to a file first.")
    with path.open("rb") as file:
        start = file.read(128)
    suffix = path.suffix.lower()
    if start.startswith(b"\x93NUMPY") or (suffix == ".npy" and not start.startswith(b"PK")):
        return history_among({path.stem.replace(".", "_"): containers.load_npy(path)}, options)
    if suffix == ".nwb" or (start.startswith(b"\x89HDF") and containers.is_nwb(path)):
        return nwb_spikes(containers.load_nwb(path), options)
    if re.match(rb"MATLAB \d\.\d MAT|\x89HDF", start) or (suffix == ".mat" and b"\0" in start):
        matlab = not start.startswith(b"\x89HDF")
        return history_among(containers.load_mat(path, options.variable), options, matlab)
    if start.startswith(b"PK\x03\x04") or suffix == ".npz":
        with parsing("an xlsx or .npz file"), zipfile.ZipFile(path) as archive:
            members = archive.namelist()
        if any(name.endswith(".npy") for name in members):
            return history_among(containers.load_npz(path), options)
        if not any(name.startswith("xl/") for name in members):
            raise ValueError("It is an archive, not xlsx or .npz. Unpack it, or save it as CSV.")
        with closing(sheets.sheet_lines(path, options.variable)) as lines:
            return history_of(text.parse(lines, options.transpose, "\t"), options)
    for mark, what in _OTHER_FORMATS.items():
        if re.match(mark, start):
            raise ValueError(f"It is {what}.")
    options.unused("variable")
    if start.startswith(b"PAR1"):
        options.unused("transpose")
        return history_of(sheets.read_parquet(path), options)
    with closing(text.text_lines(path)) as lines:
        return history_of(text.parse(lines, options.transpose), options)
