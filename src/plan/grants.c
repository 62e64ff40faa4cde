#include "plan/grants.h"

#include "plan/environment.h"
#include "plan/toolchain/libraries.h"

#include <string.h>

enum {
    R = LETTER_R,
    RW = LETTER_R | LETTER_W, /* without LETTER_ATTRIBUTES */
    SCRATCH = LETTER_R | LETTER_W | LETTER_C | LETTER_ATTRIBUTES,
};

const struct grant standing_grants[] = {
    {"/lib", R, 0, true},
    {"/lib64", R, 0, true},
    {"/usr/lib", R, 0, true},
    {"/usr/lib64", R, 0, true},
    {"/usr/local/lib", R, 0, true},
    {"/usr/local/lib64", R, 0, true},
    {"/etc/ld.so.cache", R, 0, false},
    {"/etc/ld.so.preload", R, 0, false},
    {"/etc/ld-musl-" MACHINE_NAME ".path", R, 0, false},
    {"/etc/alternatives", R, 0, false}, /* only links, through which Debian reaches libblas, cc and awk */
    {"/usr/share/locale", R, 0, false},
    {"/usr/share/locale-langpack", R, 0, false},
    {"/usr/share/locale/locale.alias", R, 0, false},
    {"/usr/share/zoneinfo", R, 0, false},
    {"/etc/localtime", R, 0, false},
    {"/dev/null", RW, 0, false},
    {"/dev/zero", R, 0, false},
    {"/dev/urandom", R, 0, false},
    {"/proc/self/fd", R, 0, false},

    {"/tmp", SCRATCH, P(TMPPATH), false},
    {"/dev/shm", SCRATCH, P(IPC), false},
    {"/dev/tty", RW, P(TTY), false},
    {"/etc/nsswitch.conf", R, P(GETPW) | P(DNS), false},
    {"/etc/passwd", R, P(GETPW), false},
    {"/etc/group", R, P(GETPW), false},
    {"/proc/self/loginuid", R, P(GETPW), false},
    {"/etc/resolv.conf", R, P(DNS), false},
    {"/etc/hosts", R, P(DNS), false},
    {"/etc/host.conf", R, P(DNS), false},
    {"/etc/gai.conf", R, P(DNS), false},
    {"/etc/services", R, P(DNS), false},
    {"/etc/protocols", R, P(DNS), false},
    {"/proc", R, P(PS), false}, /* Landlock has no patterns; the monitor holds ps to the numbered directories */
    {"/proc/cpuinfo", R, P(PS) | P(VMINFO), false},
    {"/proc/meminfo", R, P(PS) | P(VMINFO), false},
    {"/proc/stat", R, P(PS) | P(VMINFO), false},
    {"/proc/uptime", R, P(PS) | P(VMINFO), false},
    {"/proc/loadavg", R, P(PS) | P(VMINFO), false},
    {"/proc/sys/kernel/osrelease", R, P(PS) | P(VMINFO), false},
    {"/proc/sys/kernel/pid_max", R, P(PS), false},
    {"/proc/tty/drivers", R, P(PS), false},
    {"/proc/vmstat", R, P(VMINFO), false},
    {"/proc/swaps", R, P(VMINFO), false},
    {"/proc/diskstats", R, P(VMINFO), false},
    {"/proc/pressure", R, P(VMINFO), false},
    {"/proc/sys/vm", R, P(VMINFO), false},
};
const size_t standing_grant_count = COUNT(standing_grants);

static bool add(struct plan *plan, struct path_rule rule)
{
    return paths_add(&plan->paths, plan->cwd, rule, true);
}

static bool add_runtime(struct plan *plan, const char *path, letter_set letters, bool holds_code)
{
    return add(plan, (struct path_rule){.spelled = path,
                                        .origin = ORIGIN_RUNTIME,
                                        .letters = letters,
                                        .waived = letters,
                                        .holds_code = holds_code});
}

/* Without a veil, a grant matters only if it stands in for a promise. */
static bool matters(const struct plan *plan, letter_set letters)
{
    return plan->limits_paths || plan->policy->private_directories.count > 0 || plan->is_learning ||
           (letters & ~letters_promised(plan->promises & ~(P(UNIX) | P(DPATH))));
}

static bool add_standing(struct plan *plan, const struct grant *grant)
{
    if (!matters(plan, grant->letters))
        return true;
    if (grant->promises == 0)
        return plan->policy->no_runtime || add_runtime(plan, grant->path, grant->letters, grant->holds_code);
    const promise_set held = (plan->is_pledged ? plan->promises : 0) | (plan->policy->names.count > 0 ? P(DNS) : 0);
    const promise_set asking = plan->in_capmode ? 0 : grant->promises & held;
    return asking == 0 || add(plan, (struct path_rule){.spelled = grant->path,
                                                       .origin = ORIGIN_PROMISE,
                                                       .promise = (enum promise)__builtin_ctzll(asking),
                                                       .letters = grant->letters,
                                                       .waived = grant->letters});
}

/* Whoever connects by name checks a certificate. The keys that lie beside these stay closed. */
static bool add_certificates(struct plan *plan)
{
    static const char *const places[] = {
        "/etc/ssl/certs",
        "/etc/ssl/cert.pem",
        "/etc/ssl/ca-bundle.pem",
        "/etc/ssl/openssl.cnf",
        "/usr/share/ca-certificates",
        "/usr/local/share/ca-certificates",
        "/etc/ca-certificates/extracted",
        "/etc/pki/tls/certs",
        "/etc/pki/tls/cert.pem",
        "/etc/pki/ca-trust/extracted",
        "/etc/pki/java/cacerts",
        "/var/lib/ca-certificates",
    };

    for (size_t i = 0; i < COUNT(places) && plan->policy->names.count > 0 && !plan->in_capmode && matters(plan, R); i++)
        if (!add(
                plan,
                (struct path_rule){
                    .spelled = places[i], .origin = ORIGIN_PROMISE, .promise = PROMISE_DNS, .letters = R, .waived = R}))
            return false;
    return true;
}

static bool add_command(struct plan *plan)
{
    const string_list *executables = &plan->command.executables;

    /* Under --no-runtime the user's rules must show the loader, but starting it still takes no promise. */
    for (size_t i = 0; i < executables->count; i++) {
        const letter_set letters = i == 0 || !plan->policy->no_runtime ? LETTER_R | LETTER_X : 0;
        if (string_list_has(&plan->command.ungranted, executables->items[i]))
            continue;
        if (!add(plan, (struct path_rule){.spelled = executables->items[i],
                                          .origin = ORIGIN_RUNTIME,
                                          .letters = letters,
                                          .waived = LETTER_R | LETTER_X,
                                          .is_command = i == 0,
                                          .holds_code = true}))
            return false;
    }
    return true;
}

static bool add_libraries(struct plan *plan)
{
    const size_t waypoint_count = plan->paths.trail.waypoints.count;
    const string_list *libraries = &plan->libraries;

    if (!libraries_find(&plan->command, plan->cwd, &plan->environment, &plan->paths.trail, &plan->libraries))
        return false;
    plan->paths.trail.waypoints.count = waypoint_count; /* a search that found nothing must not show its way */
    for (size_t i = 0; i < libraries->count; i++)
        if (!add_runtime(plan, libraries->items[i], LETTER_R, true))
            return false;
    return true;
}

/* A child may be linked differently from the command, and a command that cannot be read may be linked in any way. */
static bool add_loaders(struct plan *plan)
{
    static const char *const loaders[] = {GLIBC_LOADER, "/lib/ld-musl-" MACHINE_NAME ".so.1"};
    const bool is_unread = plan->command.path != NULL && plan->command.program == NULL;

    for (size_t i = 0; i < COUNT(loaders) && (is_unread || plan_holds(plan, P(EXEC))); i++)
        if (!string_list_has(&plan->command.executables, loaders[i]) &&
            !add_runtime(plan, loaders[i], LETTER_R | LETTER_X, true))
            return false;
    return true;
}

static bool add_data_from_environment(struct plan *plan)
{
    static const char *const names[] = {"LOCPATH", "LOCALE_ARCHIVE", "TZDIR", "TZ"};

    for (size_t i = 0; i < COUNT(names); i++) {
        const char *path = environment_get(&plan->users_environment, names[i]);
        if (path != NULL && path[0] == ':')
            path++;
        if (path != NULL && path[0] == '/' &&
            !add(plan,
                 (struct path_rule){
                     .spelled = path, .origin = ORIGIN_RUNTIME, .letters = R, .waived = R, .is_users_choice = true}))
            return false;
    }
    return true;
}

/* Links that scripts take for granted. What they lead to is shown only if a rule says so. */
static bool add_usual_links(struct plan *plan)
{
    static const struct waypoint fixed[] = {
        {"/dev/fd", "/proc/self/fd"},
        {"/dev/stdin", "/proc/self/fd/0"},
        {"/dev/stdout", "/proc/self/fd/1"},
        {"/dev/stderr", "/proc/self/fd/2"},
    };
    static const char *const merged_into_usr[] = {"/bin", "/sbin"};
    char target[PATH_MAX];

    for (size_t i = 0; i < COUNT(fixed); i++)
        if (!APPEND(plan->paths.trail.waypoints, fixed[i]))
            return false;
    for (size_t i = 0; i < COUNT(merged_into_usr); i++) {
        if (trail_has_link(&plan->paths.trail, merged_into_usr[i]) || !read_link(AT_FDCWD, merged_into_usr[i], target))
            continue;
        const struct waypoint link = {merged_into_usr[i], arena_string(target)};
        if (link.target == NULL || !APPEND(plan->paths.trail.waypoints, link))
            return false;
    }
    return true;
}

/* $PWD may spell the current directory through links, and make and many scripts build paths from it. */
static bool add_way_to_cwd(struct plan *plan)
{
    const char *spelled = environment_get(&plan->users_environment, "PWD");
    struct resolved resolved;

    if (!plan->policy->has_veil || plan->cwd == NULL || spelled == NULL || strcmp(spelled, plan->cwd) == 0 ||
        !path_resolve(NULL, spelled, &resolved, NULL) || strcmp(resolved.path, plan->cwd) != 0)
        return true;
    return path_resolve(NULL, spelled, &resolved, &plan->paths.trail) || fail_errno("cannot follow %s", spelled);
}

static bool is_handed_pseudo_terminal(const struct plan *plan)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->path != NULL && path_within(handed->path, "/dev/pts"))
            return true;
    return false;
}

/*
 * ptmx brings the terminals that it makes, and not the user's others. They get a devpts of their own, unless the
 * host's must be there too: ptmx then needs the real /dev around it.
 */
static bool add_terminals(struct plan *plan, letter_set letters)
{
    bool has_hosts = is_handed_pseudo_terminal(plan), has_all = !plan->is_veiled;

    FOR_EACH (const struct path_rule, rule, plan->paths.rules) {
        has_hosts |= rule_is_users(rule) && path_within(rule->path, "/dev/pts");
        has_all |= rule->origin == ORIGIN_USER && path_within("/dev/pts", rule->path) && (rule->letters & LETTER_W);
    }
    const struct path_rule own = {.spelled = "/dev/pts",
                                  .origin = ORIGIN_RUNTIME,
                                  .letters = letters & RW,
                                  .is_private = true,
                                  .holds_terminals = true};
    return (has_all || add(plan, own)) && (!(has_hosts || has_all) || add_runtime(plan, "/dev", 0, false));
}

/*
 * /proc/self works only in a real /proc. With no letter, Landlock keeps the rest of it closed. And where the monitor
 * may have to stand in for a rule on "/", it should not for the files whose meaning depends on who opens them.
 */
static bool add_surroundings(struct plan *plan)
{
    const bool may_narrow =
        plan->policy->unveils.count + plan->policy->restrictions.count + plan->policy->private_directories.count > 0;
    bool needs_proc = false, has_root = false;
    letter_set terminals = 0;

    FOR_EACH (const struct path_rule, rule, plan->paths.rules) {
        needs_proc |= rule_is_per_process(rule);
        has_root |= may_narrow && rule->path[1] == '\0' && rule->letters != 0;
        terminals |= rule_makes_terminals(rule) ? rule->letters : 0;
    }
    if (has_root && !(add(plan, (struct path_rule){.spelled = "/dev", .origin = ORIGIN_NARROWED}) &&
                      add(plan, (struct path_rule){.spelled = "/proc", .origin = ORIGIN_NARROWED})))
        return false;
    return (!needs_proc || add_runtime(plan, "/proc", 0, false)) && (terminals == 0 || add_terminals(plan, terminals));
}

static bool add_notify_socket(struct plan *plan)
{
    const char *name = environment_get(&plan->users_environment, "NOTIFY_SOCKET");
    struct resolved resolved;

    if (name == NULL || !plan_holds(plan, P(UNIX)) || plan->in_capmode)
        return true;
    if (name[0] == '@')
        plan->notify_socket = name;
    if (name[0] != '/' || !path_resolve(plan->cwd, name, &resolved, NULL) || !S_ISSOCK(resolved.status.st_mode))
        return true;
    plan->notify_socket = arena_string(resolved.path);
    return plan->notify_socket != NULL &&
           add(plan, (struct path_rule){
                         .spelled = name, .origin = ORIGIN_SERVICE, .letters = LETTER_W, .is_users_choice = true});
}

static bool add_private_directory(struct plan *plan, const char *path)
{
    const size_t index = plan->paths.rules.count;
    struct path_rule rule = {.spelled = path, .origin = ORIGIN_OPTION, .letters = ALL_LETTERS, .is_private = true};

    rule.is_users_choice = plan->is_veiled;
    if (!add(plan, rule))
        return false;
    /* A host may lack one of the usual places, which nobody but root can then make. */
    if (index == plan->paths.rules.count)
        return path_is_temporary(path) || fail("cannot make %s private: there is no such directory", path);
    const struct path_rule *added = &plan->paths.rules.items[index];
    if (!S_ISDIR(added->type) || added->path[1] == '\0')
        return fail("cannot make %s private: it is %s", path, S_ISDIR(added->type) ? "the root" : "no directory");
    /* Work goes on in the current directory even if it lies in the old one, unless a veil decides. */
    rule.spelled = plan->cwd;
    rule.is_private = false;
    return plan->is_veiled || !plan_cwd_is_within(plan, added->path) || add(plan, rule);
}

static bool add_private_directories(struct plan *plan)
{
    for (size_t i = 0; i < plan->policy->private_directories.count; i++)
        if (!add_private_directory(plan, plan->policy->private_directories.items[i]))
            return false;
    return true;
}

/* ttyname needs the terminal's path. And reopened on a read-only mount, these spare the monitor every chmod. */
static bool add_handed_devices(struct plan *plan)
{
    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (handed->is_plain_device && handed->path != NULL && path_within(handed->path, "/dev") &&
            !add_runtime(plan, handed->path, handed->letters, false))
            return false;
    return true;
}

static bool add_runtime_extras(struct plan *plan)
{
    if (plan->policy->no_runtime || !matters(plan, LETTER_R))
        return true;
    return add_libraries(plan) && add_loaders(plan) && add_data_from_environment(plan) && add_usual_links(plan) &&
           add_handed_devices(plan);
}

void grants_give_handed(struct plan *plan)
{
    FOR_EACH (struct handed_fd, handed, plan->handed) {
        if (plan->policy->no_runtime || handed->type == S_IFDIR || handed->type == S_IFSOCK)
            continue;
        handed->granted = handed->letters;
        /* fexecve is the way to start a program where there are no names. */
        if (plan->in_capmode && handed->type == S_IFREG && (handed->letters & LETTER_R) && plan_holds(plan, P(EXEC)))
            handed->granted |= LETTER_X;
        FOR_EACH (const struct path_rule, rule, plan->paths.rules)
            if (rule_is_users(rule) && same_file(rule->id, handed->id))
                handed->granted &= rule->origin == ORIGIN_USER ? rule->letters : ~rule->denied;
    }
}

bool grants_add(struct plan *plan)
{
    if (!plan->is_veiled && !plan->is_learning &&
        !add(plan, (struct path_rule){.spelled = "/", .origin = ORIGIN_NO_VEIL, .letters = ALL_LETTERS}))
        return false;
    if (!add_command(plan))
        return false;
    for (size_t i = 0; i < COUNT(standing_grants); i++)
        if (!add_standing(plan, &standing_grants[i]))
            return false;
    return add_certificates(plan) && add_runtime_extras(plan) && add_way_to_cwd(plan) && add_surroundings(plan) &&
           add_notify_socket(plan) && add_private_directories(plan);
}
