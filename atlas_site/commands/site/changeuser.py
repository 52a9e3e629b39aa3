"""Change an account, or get a new link to set its password."""

import argparse

from atlas_site.serving.startup import open_site


def add_arguments(parser: argparse.ArgumentParser) -> None:
    either = argparse.BooleanOptionalAction
    parser.add_argument("name", metavar="NAME", help="a username or an email address")
    parser.add_argument("--admin", action=either, help="an administrator of the site")
    parser.add_argument("--active", action=either, help="may sign in and use API tokens")
    parser.add_argument("--password-link", action="store_true", help="print a set-password link")
    parser.add_argument("--quota", metavar="GB", help="their storage, or “default”")
    parser.add_argument("--delete", action="store_true", help="delete it and its data, for good")


def run(arguments: argparse.Namespace) -> int:
    open_site()
    from atlas_site.accounts.leaving import delete_by_administrator
    from atlas_site.accounts.users import change_user, find_user, password_link, set_quota

    user = find_user(arguments.name)
    if arguments.delete:
        delete_by_administrator(user)
        print(f"{user.username} is deleted.")
        return 0
    if arguments.quota is not None:
        set_quota(user, arguments.quota)
    change_user(user, admin=arguments.admin, active=arguments.active)
    role = "administrator" if user.is_superuser else "member"
    print(f"{user.username} <{user.email}>: {role}, {'active' if user.is_active else 'suspended'}")
    if arguments.password_link:
        print(password_link(user))
    return 0
