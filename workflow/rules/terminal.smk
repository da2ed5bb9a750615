import logging

from workflow.scripts.publish.outline import Outline

# `aiwma study` listens for this. Plain Snakemake does not.
logging.getLogger("aiwma.outline").debug(Outline(STUDY, workflow, by_wildcards))
