import re
import subprocess
import sys

from tests.helpers import ROOT


def test_one_module_alone_imports_the_insides_of_streamlit():
    """Import contracts cannot tell the parts of an outside package from one another."""
    sources = [ROOT / "app.py", *ROOT.glob("pages/*.py"), *ROOT.glob("fertility_atlas/**/*.py")]
    inner_import = re.compile(r"^\s*(from streamlit\b|import streamlit\.)", re.MULTILINE)
    importers = [path.name for path in sources if inner_import.search(path.read_text("utf-8"))]
    assert importers == ["streamlit_internals.py"]


QUEUE_BEFORE_A_RERUN = """
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from streamlit.runtime.forward_msg_queue import ForwardMsgQueue
from fertility_atlas.hosting import streamlit_internals

streamlit_internals.adapt(read_secrets=None, name_download=None)
queue, answer, paragraph = ForwardMsgQueue(), ForwardMsg(), ForwardMsg()
answer.backend_operation_response.deferred_file.url = "/media/estimates.csv"
paragraph.delta.new_element.markdown.body = "From the run before"
queue.enqueue(answer)
queue.enqueue(paragraph)
queue.clear(retain_lifecycle_msgs=True)
print(*(message.WhichOneof("type") for message in queue.flush()))
"""


def test_a_rerun_does_not_lose_the_answer_that_a_download_is_ready():
    """It has a process of its own, because `adapt` changes Streamlit for good."""
    command = [sys.executable, "-c", QUEUE_BEFORE_A_RERUN]
    kept = subprocess.check_output(command, cwd=ROOT, text=True)
    assert kept.split() == ["backend_operation_response"]


DOWNLOAD_AMID_OTHER_RUNS = """
from streamlit.runtime.media_file_manager import MediaFileManager
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage
from fertility_atlas.hosting import streamlit_internals

streamlit_internals.adapt(read_secrets=None, name_download=lambda *_: "estimates")
storage = MemoryMediaFileStorage("/media")
manager = MediaFileManager(storage)
manager.execute_deferred(manager.add_deferred(lambda: b"area,estimate", "text/csv", "button"))
for seconds in (streamlit_internals.SECONDS_TO_FETCH, 0):
    streamlit_internals.SECONDS_TO_FETCH = seconds
    for _run in range(3):
        manager.remove_orphaned_files()
    print(len(storage._files_by_id))
"""


def test_a_download_outlasts_other_users_runs_and_is_deleted_later():
    command = [sys.executable, "-c", DOWNLOAD_AMID_OTHER_RUNS]
    assert subprocess.check_output(command, cwd=ROOT, text=True).split() == ["1", "0"]
