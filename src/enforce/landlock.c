#include "enforce/landlock.h"

#include "enforce/landlock_network.h"

#include <errno.h>

enum {
    FILE_RIGHTS = RIGHT_EXECUTE | RIGHT_WRITE_FILE | RIGHT_READ_FILE | RIGHT_TRUNCATE | RIGHT_IOCTL_DEV,
    MAKE_SPECIAL = RIGHT_MAKE_CHAR | RIGHT_MAKE_BLOCK | RIGHT_MAKE_FIFO,
    /* Renaming a special file counts as making one. Whether mknod and bind may be called is for the filter to say. */
    ENTRY_RIGHTS = RIGHT_MAKE_REG | RIGHT_MAKE_DIR | RIGHT_MAKE_SYM | RIGHT_MAKE_SOCK | MAKE_SPECIAL |
                   RIGHT_REMOVE_DIR | RIGHT_REMOVE_FILE | RIGHT_REFER,
};

static uint64_t rights_known(int abi)
{
    return (RIGHT_REFER - 1U) | (abi >= ABI_REFER ? RIGHT_REFER : 0U) | (abi >= ABI_TRUNCATE ? RIGHT_TRUNCATE : 0U) |
           (abi >= ABI_IOCTL ? RIGHT_IOCTL_DEV : 0U);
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

static bool allow_rule(const struct ruleset *ruleset, const struct path_rule *rule)
{
    const struct plan *plan = ruleset->plan;
    /* Of a file that is remembered by name, the kernel needs to know only that it may run. */
    const letter_set letters = rule->by_name ? rule->granted & LETTER_X : rule->granted;
    const uint64_t rights = rights_for(plan, letters, rule->waived);
    const letter_set waived_above = rule->parent == NULL ? 0 : rule->parent->waived;

    if (rule->type == 0 || (rights & ~rights_for(plan, rule->inherited, waived_above)) == 0)
        return true;
    /* Without the view, --best-effort must not open the host's /tmp in place of a private one. */
    if (rule->is_fresh && !plan->namespaces.mount && rule->origin == ORIGIN_OPTION)
        return true;
    SCOPED int fd = open(path_from(plan->cwd, rule->path), O_PATH | O_CLOEXEC);
    const bool is_another = (rule->is_fresh && plan->namespaces.mount) || rule_is_per_process(rule);
    return (fd >= 0 && (is_another || fd_is(fd, rule->own_id)) && allow(ruleset, fd, rule->type, rights)) ||
           fail_errno("cannot unveil %s", rule->spelled);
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
    const struct ruleset_attributes handled = {rights_known(plan->host.landlock_abi), landlock_network_rights(plan),
                                               landlock_scopes(plan)};
    SCOPED int fd = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
    const struct ruleset ruleset = {plan, handled, fd};

    if (fd < 0)
        return fail_errno("cannot make a Landlock ruleset");
    FOR_EACH (const struct path_rule, rule, plan->paths.rules)
        if (!allow_rule(&ruleset, rule))
            return false;
    if (!allow_descriptors(&ruleset) || !landlock_allow_network(&ruleset))
        return false;
    if (syscall(SYS_landlock_restrict_self, fd, 0) == 0)
        return true;
    return errno == E2BIG ? fail("cannot enforce Landlock: sandboxes nest at most 16 deep")
                          : fail_errno("cannot enforce Landlock");
}
