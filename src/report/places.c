#include "report/places.h"

#include "base/path.h"
#include "base/text.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>

/* clang-format off */
static const char *const secrets_in_home[] = {
    ".ssh", ".gnupg", ".aws", ".azure", ".kube", ".oci", ".config/gcloud", ".config/gh", ".config/op", ".config/rclone",
    ".config/sops", ".docker/config.json", ".terraform.d/credentials.tfrc.json", ".vault-token",
    ".netrc", ".git-credentials", ".config/git/credentials", ".pgpass", ".my.cnf",
    ".npmrc", ".pypirc", ".cargo/credentials", ".cargo/credentials.toml", ".gem/credentials", ".m2/settings.xml",
    ".gradle/gradle.properties",
    ".password-store", ".local/share/keyrings", ".pki", ".Xauthority", ".bash_history", ".zsh_history",
    ".mozilla", ".thunderbird", ".config/chromium", ".config/google-chrome",
};
static const char *const secrets_of_system[] = {
    "/etc/shadow*", "/etc/gshadow*", "/etc/sudoers*", "/etc/ssh/ssh_host_*_key", "/etc/ssl/private", "/etc/krb5.keytab",
    "/etc/pki/tls/private", "/run/docker.sock", "/run/secrets/kubernetes.io", "/proc/[0-9]*/environ",
};
/* clang-format on */
/* These mean the same wherever they lie. */
static const char *const secret_names[] = {"/.ssh", "/.gnupg", "/.aws", "/.netrc", "/.git-credentials"};

static const char *home;
static string_list present; /* where those in the home really are, which a link may make another place */

static bool note_if_present(const char *name)
{
    char path[PATH_MAX];
    struct resolved resolved;

    if (!path_join(path, home, name) || !path_resolve(NULL, path, &resolved, NULL) ||
        !(S_ISREG(resolved.status.st_mode) || S_ISDIR(resolved.status.st_mode)))
        return true;
    const char *copy = arena_string(resolved.path);
    return copy != NULL && APPEND(present, copy);
}

bool places_start(void)
{
    const char *spelled = getenv("HOME");
    struct resolved resolved;

    if (home != NULL || spelled == NULL || spelled[0] != '/' || !path_resolve(NULL, spelled, &resolved, NULL) ||
        resolved.path[1] == '\0')
        return true;
    home = arena_string(resolved.path);
    for (size_t i = 0; home != NULL && i < COUNT(secrets_in_home); i++)
        if (!note_if_present(secrets_in_home[i]))
            return false;
    return home != NULL;
}

const char *places_home(void)
{
    return home;
}

const string_list *places_secrets(void)
{
    return &present;
}

/* What follows the home directory, anybody's, that a path is or lies in. NULL if there is none. */
static const char *after_home(const char *path)
{
    char name[NAME_MAX + 1];

    if (home != NULL && path_within(path, home))
        return path + strlen(home);
    return path_within(path, "/root") ? path + strlen("/root") : path_first_below(path, "/home", name);
}

bool place_is_broad(const char *path)
{
    static const char *const in_home[] = {"", "/.config", "/.local", "/.local/share", "/.cache", "/.ssh"};

    if (strchr(path + 1, '/') == NULL || (home != NULL && path_within(home, path)) || path_is_temporary(path) ||
        strcmp(path, "/var/lib") == 0)
        return true;
    const char *rest = after_home(path);
    for (size_t i = 0; rest != NULL && i < COUNT(in_home); i++)
        if (strcmp(rest, in_home[i]) == 0)
            return true;
    return false;
}

static bool has_component(const char *path, const char *name)
{
    for (const char *found = path; (found = strstr(found, name)) != NULL; found++)
        if (path_within(found, name))
            return true;
    return false;
}

bool place_is_secret(const char *path)
{
    const char *rest = after_home(path);

    for (size_t i = 0; rest != NULL && rest[0] != '\0' && i < COUNT(secrets_in_home); i++)
        if (path_within(rest + 1, secrets_in_home[i]))
            return true;
    for (size_t i = 0; i < present.count; i++)
        if (path_within(path, present.items[i]))
            return true;
    for (size_t i = 0; i < COUNT(secret_names); i++)
        if (has_component(path, secret_names[i]))
            return true;
    for (size_t i = 0; i < COUNT(secrets_of_system); i++)
        if (fnmatch(secrets_of_system[i], path, FNM_PATHNAME | FNM_LEADING_DIR) == 0)
            return true;
    return false;
}

const char *place_holds_secret(const char *directory)
{
    for (size_t i = 0; i < present.count; i++)
        if (path_within(present.items[i], directory))
            return present.items[i];
    return NULL;
}
