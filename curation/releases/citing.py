"""A release as people, reference managers, search engines and Zenodo each want it described."""

import ipaddress
import re
from html import escape
from typing import Any
from urllib.parse import urlsplit

from django.urls import reverse

from eutely.formats.errors import counted
from labeling.models.version import DATA_CREDIT

from ..models import Release
from ..services.notifications import absolute
from .identifiers import doi_address

# BibTeX counts braces even after a backslash, so those are spelled as commands.
TEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_"}
    | {
        "\\": r"\textbackslash{}",
        "{": r"\textbraceleft{}",
        "}": r"\textbraceright{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        '"': r"\textquotedbl{}",
        "@": "{@}",
    }
)
# A name with one of these is not a person's, and BibTeX must not split or shorten it.
GROUP = re.compile(
    r"\b(and|others|et al|the|labs?|laboratory|group|team|consortium|project|institute|university)"
    r"\b|,.*,|^,|,$|[&()\\{}\d]",
    re.IGNORECASE,
)
LOCAL_DOMAINS = (".localhost", ".local", ".lan", ".internal", ".home.arpa")


def address_of(release: Release) -> str:
    return absolute(release.get_absolute_url())


def citation(release: Release) -> str:
    names = [author["name"] for author in release.authors]
    authors = ("; " if any("," in name for name in names) else ", ").join(names)
    where = _link_to(release)
    return (
        f"{authors} ({release.created_at.year}). {release} [Cell atlas]. Eutely. {where} "
        f"(SHA-256 {release.version.checksum[:12]})"
    ) + "".join(release.version.cited_as.partition(DATA_CREDIT)[1:])


def local_address_warning() -> str:
    """Empty if the site's address may be open to the world."""
    address = absolute("")
    host = urlsplit(address).hostname or ""
    try:
        is_local = not ipaddress.ip_address(host).is_global
    except ValueError:
        is_local = "." not in host or host.endswith(LOCAL_DOMAINS)
    return is_local * (
        f"This site's address, {address}, is local: readers elsewhere cannot open it, yet it goes "
        "into the citation and the bundle. Release from a public site, or deposit the bundle and "
        "cite its DOI."
    )


def bibtex(release: Release) -> str:
    version = release.version
    fields = {
        "author": " and ".join(_tex_author(author["name"]) for author in release.authors),
        "title": f"{{{_tex(str(release))}}}",
        "year": str(release.created_at.year),
        "version": _tex(release.name),
        "publisher": "Eutely",
        "doi": release.doi,
        "url": address_of(release),
        # The classic styles know neither `url` nor `doi`.
        "howpublished": f"\\url{{{_link_to(release)}}}",
        "note": f"Cell atlas, version {version.number}. SHA-256 {version.checksum[:12]}",
    }
    lines = "".join(f"  {key} = {{{text}}},\n" for key, text in fields.items() if text)
    return f"@misc{{{stem_of(release)},\n{lines}}}\n"


def stem_of(release: Release) -> str:
    """For file names and the BibTeX key."""
    return f"{release.context.slug}-v{release.version.number}"


def summary(release: Release) -> list[str]:
    version = release.version
    made = (
        f"A probabilistic atlas for naming cells in microscopy images, made with Eutely. It knows "
        f"{counted(version.cell_count, 'name')}, learnt from {round(version.total_weight, 2):g} "
        f"recording{'' if version.total_weight == 1 else 's'}."
    )
    return list(filter(None, [release.description, made, version.credit]))


def licence_address(licence: str) -> str:
    return f"https://spdx.org/licenses/{licence}.html"


def for_search_engines(release: Release) -> dict[str, Any]:
    """A schema.org Dataset."""
    where = [release.context.slug, release.version.number]
    return {
        "@context": "https://schema.org",
        "@type": "Dataset",
        "name": str(release),
        "description": " ".join(summary(release)),
        "url": address_of(release),
        "identifier": _link_to(release),
        "version": release.name,
        "datePublished": release.created_at.date().isoformat(),
        "license": licence_address(release.version.licence),
        "isAccessibleForFree": True,
        "keywords": release.keywords,
        "creator": [_creator(**author) for author in release.authors],
        "distribution": {
            "@type": "DataDownload",
            "encodingFormat": "application/zip",
            "contentUrl": absolute(reverse("curation:bundle", args=where)),
        },
    }


def for_zenodo(release: Release) -> dict[str, Any]:
    """The body of a deposition, as developers.zenodo.org documents it. It holds no DOI of its
    own, since Zenodo takes one that is given for another publisher's."""
    return {
        "metadata": {
            "upload_type": "dataset",
            "title": str(release),
            "publication_date": release.created_at.date().isoformat(),
            "creators": [
                {key: text for key, text in author.items() if text} for author in release.authors
            ],
            "description": "".join(f"<p>{escape(text)}</p>" for text in summary(release)),
            "access_right": "open",
            "license": release.version.licence.lower(),
            "version": release.name,
            "keywords": release.keywords,
            "related_identifiers": [
                {"identifier": address_of(release), "relation": "isIdenticalTo"}
            ],
        }
    }


def _link_to(release: Release) -> str:
    return doi_address(release.doi) if release.doi else address_of(release)


def _creator(name: str, orcid: str) -> dict[str, str]:
    if orcid:
        return {"@type": "Person", "name": name, "sameAs": f"https://orcid.org/{orcid}"}
    return {"@type": "Organization" if GROUP.search(name) else "Person", "name": name}


def _tex(text: str) -> str:
    return " ".join(text.split()).translate(TEX)


def _tex_author(name: str) -> str:
    return f"{{{_tex(name)}}}" if GROUP.search(name) else _tex(name)
