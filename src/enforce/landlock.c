#include "enforce/landlock.h"

#include "enforce/landlock_network.h"
#include "plan/layers.h"

#include <errno.h>

enum {
    FILE_RIGHTS = RIGHT_EXECUTE | RIGHT_WRITE_FILE | RIGHT_READ_FILE | RIGHT_TRUNCATE | RIGHT_IOCTL_DEV,
    MAKE_SPECIAL = RIGHT_MAKE_CHAR | RIGHT_MAKE_BLOCK | RIGHT_MAKE_FIFO,
    /* Renaming a special file counts as making one. Whether mknod and bind may be called is for the filter to say. */
    ENTRY_RIGHTS = RIGHT_MAKE_REG | RIGHT_MAKE_DIR | RIGHT_MAKE_SYM | RIGHT_MAKE_SOCK | MAKE_SPECIAL |
                   RIGHT_REMOVE_DIR | RIGHT_REMOVE_FILE | RIGHT_REFER,
};

static uint64_t rights_handled(const struct plan *plan)
{
    const int abi = plan->host.landlock_abi;

    return (RIGHT_REFER - 1U) | (abi >= ABI_REFER ? RIGHT_REFER : 0U) | (abi >= ABI_TRUNCATE ? RIGHT_TRUNCATE : 0U) |
           (abi >= ABI_IOCTL ? RIGHT_IOCTL_DEV : 0U) |
           (abi >= ABI_UNIX && plan->limits_paths ? RIGHT_RESOLVE_UNIX : 0U);
}

static uint64_t rights_for(const struct plan *plan, letter_set letters, letter_set waived)
{
    uint64_t rights = 0;

    /* Under a pledge the filter decides on ioctls. Without one, they could change a device that is only to be read. */
    if (letters & LETTER_R)
        rights |= RIGHT_READ_FILE | RIGHT_READ_DIR | (plan->is_pledged ? RIGHT_IOCTL_DEV : 0U);
    if (letters & LETTER_W)
        rights |= RIGHT_WRITE_FILE | RIGHT_TRUNCATE | RIGHT_IOCTL_DEV;
    if (letters & LETTER_X)
        rights |= RIGHT_EXECUTE | RIGHT_READ_FILE; /* the kernel opens a program for reading */
    if ((letters & LETTER_C) && (plan_holds(plan, P(CPATH)) || (waived & LETTER_C)))
        rights |= ENTRY_RIGHTS;
    if (letters & LETTER_C)
        rights |= (plan_holds(plan, P(UNIX)) ? RIGHT_MAKE_SOCK : 0U) | (plan_holds(plan, P(DPATH)) ? MAKE_SPECIAL : 0U);
    return rights;
}

static bool allow(const struct ruleset *ruleset, int fd, mode_t type, uint64_t rights)
{
    const struct beneath_rule rule = {rights & ruleset->handled.files & (S_ISDIR(type) ? UINT64_MAX : FILE_RIGHTS), fd};

    /* EBADFD is a pipe, a memfd or the like, which Landlock does not guard. */
    return rule.rights == 0 || syscall(SYS_landlock_add_rule, ruleset->fd, RULE_BENEATH, &rule, 0) == 0 ||
           errno == EBADFD;
}

static bool allow_path(const struct ruleset *ruleset, const char *path, uint64_t rights)
{
    SCOPED int fd = open(path_from(ruleset->plan->cwd, path), O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);

    return (fd >= 0 && allow(ruleset, fd, S_IFDIR, rights)) || fail_errno("cannot unveil %s", path);
}

static bool allow_rule(const struct ruleset *ruleset, const struct path_rule *rule)
{
    const struct plan *plan = ruleset->plan;
    const struct path_rule *parent = rule->parent;
    const uint64_t rights = rights_for(plan, layers_landlock_letters(plan, rule), rule->waived);
    char directory[PATH_MAX];

    if (rule->rules_directory &&
        !allow_path(ruleset, path_parent(directory, rule->path), rights_for(plan, LETTER_R, 0) & FILE_RIGHTS))
        return false;
    if ((rights & ~(parent == NULL ? 0 : rights_for(plan, parent->kernel, parent->waived))) == 0 ||
        (rule->rules_directory && rule->granted == LETTER_R))
        return true;
    SCOPED int fd = open(path_from(plan->cwd, rule->path), O_PATH | O_CLOEXEC);
    const bool is_another =
        rule_is_per_process(rule) || (plan->namespaces.mount && (rule->is_private || rule_makes_terminals(rule)));
    return (fd >= 0 && (is_another || fd_is(fd, rule->id)) && allow(ruleset, fd, rule->type, rights)) ||
           fail_errno("cannot unveil %s", rule->spelled);
}

/*
 * A second fence: the monitor judges each socket's name. A service makes its socket anew, so the right is on the
 * directory. Where that is missing, only the monitor can connect.
 */
static bool allow_sockets(const struct ruleset *ruleset, const struct path_rule *rule)
{
    char parent[PATH_MAX];

    if (!(ruleset->handled.files & RIGHT_RESOLVE_UNIX) || !(rule->letters & LETTER_W) || S_ISCHR(rule->type) ||
        S_ISREG(rule->type))
        return true;
    const char *directory = S_ISDIR(rule->type) && !rule->by_name ? rule->path : path_parent(parent, rule->path);
    SCOPED int fd = open(path_from(ruleset->plan->cwd, directory), O_PATH | O_DIRECTORY | O_CLOEXEC);
    return fd < 0 || allow(ruleset, fd, S_IFDIR, RIGHT_RESOLVE_UNIX) || fail_errno("cannot unveil %s", rule->spelled);
}

/* The directories that the launch made on the host. */
static bool allow_scratch(const struct ruleset *ruleset)
{
    const struct plan *plan = ruleset->plan;
    const struct path_rule *tmp = plan->own_tmp == NULL ? NULL : paths_nearest(&plan->paths, plan->own_tmp);

    FOR_EACH (const struct spare, spare, plan->spares)
        if (!allow(ruleset, spare->fd, S_IFDIR, rights_for(plan, LETTER_X, 0)))
            return fail_errno("cannot unveil %s", spare->rule->spelled);
    return tmp == NULL || allow_path(ruleset, plan->own_tmp, rights_for(plan, tmp->granted, tmp->waived));
}

/* What the command was handed, it may open again as /dev/stdin or /dev/fd/N, in the same mode. */
static bool allow_descriptors(const struct ruleset *ruleset)
{
    const struct plan *plan = ruleset->plan;

    FOR_EACH (const struct handed_fd, handed, plan->handed)
        if (!allow(ruleset, handed->fd, handed->type, rights_for(plan, handed->granted, 0)))
            return fail_errno("cannot grant descriptor %d", handed->fd);
    /* The monitor does all else beneath a capability, but it cannot exec for the command. */
    FOR_EACH (const struct directory_grant, grant, plan->policy->directories)
        if (plan_holds(plan, P(EXEC)) &&
            !allow(ruleset, grant->fd, S_IFDIR, rights_for(plan, grant->letters & LETTER_X, 0)))
            return fail_errno("cannot grant --dir %d", grant->fd);
    return true;
}

bool landlock_enforce(const struct plan *plan)
{
    if (plan->host.landlock_abi == 0 || plan->is_learning)
        return true;
    const struct ruleset_attributes handled = {rights_handled(plan), landlock_network_rights(plan),
                                               landlock_scopes(plan)};
    SCOPED int fd = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
    const struct ruleset ruleset = {plan, handled, fd};

    if (fd < 0)
        return fail_errno("cannot make a Landlock ruleset");
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (!allow_rule(&ruleset, rule) || !allow_sockets(&ruleset, rule))
            return false;
    if (!allow_scratch(&ruleset) || !allow_descriptors(&ruleset) || !landlock_allow_network(&ruleset))
        return false;
    if (syscall(SYS_landlock_restrict_self, fd, 0) == 0)
        return true;
    return errno == E2BIG ? fail("cannot enforce Landlock: sandboxes nest at most 16 deep")
                          : fail_errno("cannot enforce Landlock");
}
