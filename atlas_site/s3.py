"""Where files go across machines. Only sites that use S3 import this: boto3 is slow to load."""

import os
from typing import Any

from boto3.s3.transfer import TransferConfig
from botocore.config import Config
from storages.backends.s3 import S3Storage


class BucketStorage(S3Storage):
    client_config = Config(
        # A request should be refused within seconds of an outage, not hang for minutes.
        connect_timeout=5,
        retries={"mode": "standard", "total_max_attempts": 3},
        # Servers other than Amazon's may not know the newer checksums; we keep our own.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    transfer_config = TransferConfig(use_threads=False)  # most files are a few kilobytes
    max_memory_size = 16 * 2**20  # larger downloads go to a temporary file

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Forked processes must not talk over their parent's open connections.
        os.register_at_fork(after_in_child=lambda: self.__setstate__(self.__getstate__()))
