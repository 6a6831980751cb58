"""The temporary folders that hold a workspace's uploads."""

import io
import shutil
import tempfile
import weakref
from pathlib import Path
from typing import IO

from estimators.notices import Refusal
from fertility_atlas.storage import temporary_files


class _Folder:
    """A temporary folder that is deleted with the last store that holds it."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(dir=temporary_files.user_folder()))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


class UploadStore:
    """A workspace's uploads on disk, each in a folder of its own."""

    def __init__(self) -> None:
        self._folders: list[_Folder] = []

    def copy(self) -> "UploadStore":
        """A store that shares the present uploads, which never change."""
        twin = UploadStore()
        twin._folders = list(self._folders)
        return twin

    def new_folder(self) -> Path:
        folder = _Folder()
        self._folders.append(folder)
        return folder.path

    def store(self, content: IO[bytes]) -> Path:
        """Write an upload to disk, under a name that no user chose."""
        size = content.seek(0, io.SEEK_END)
        temporary_files.check_room(size)
        content.seek(0)
        try:
            path = self.new_folder() / "upload"
            with path.open("wb") as file:
                shutil.copyfileobj(content, file)
        except OSError as error:
            raise Refusal(
                "The upload could not be stored ({reason}). Free some space on the disk that "
                "holds temporary files, and upload it again.",
                reason=error.strerror or "",
            ) from error
        return path

    def release_all_but(self, used_folders: set[Path]) -> set[Path]:
        """Give up every other folder, and return those that were given up."""
        unused_folders = {folder.path for folder in self._folders} - used_folders
        if unused_folders:
            self._folders = [folder for folder in self._folders if folder.path in used_folders]
        return unused_folders
