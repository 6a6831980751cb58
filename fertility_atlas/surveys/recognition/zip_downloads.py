"""A programme's zip as it is downloaded, with several tables in it."""

from pathlib import PurePosixPath

from fertility_atlas.files.formats.opening import SeveralMembers
from fertility_atlas.files.opened_files import OpenedFiles
from fertility_atlas.settings.sources import TableFile
from fertility_atlas.settings.survey import Survey
from fertility_atlas.surveys.recognition.programmes.catalogue import PROGRAMMES


def with_zip_members(inputs: OpenedFiles, survey: Survey) -> Survey:
    """The survey with its files of women and of births chosen, where their names tell them."""
    try:
        inputs.table(survey)
    except SeveralMembers as several:
        stems = [PurePosixPath(name).stem.lower() for name in several.names]
        for programme in PROGRAMMES.values():
            if not programme.zip_file_stems:
                continue
            women, births = programme.zip_file_stems
            if survey.member or stems.count(women) != 1:
                continue
            changes: dict[str, object] = {"member": several.names[stems.index(women)]}
            if stems.count(births) == 1 and not survey.births:
                member = several.names[stems.index(births)]
                changes["births"] = TableFile(file=survey.file, member=member)
            return survey.model_copy(update=changes)
        raise
    return survey
