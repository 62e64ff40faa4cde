#include "monitor/library/execs.h"

#include "monitor/identity.h"
#include "plan/script.h"
#include "plan/toolchain/libraries.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

static void describe(struct pending_exec *exec, const struct path_call *call)
{
    const struct location *location = &call->locations[0];
    const bool is_file = S_ISREG(location->status.st_mode);
    SCOPED int fd = is_file ? open(fd_link(location->object).path, O_RDONLY | O_NONBLOCK | O_CLOEXEC) : -1;
    char magic[SELFMAG] = {0};

    exec->file = file_id(&location->status);
    exec->is_binary = fd < 0 || (read_all(fd, magic, SELFMAG) == SELFMAG && memcmp(magic, ELFMAG, SELFMAG) == 0);
    exec->is_script = script_has_shebang(magic, 2) && (location->status.st_mode & (S_IXUSR | S_IXGRP | S_IXOTH));
    memcpy(exec->spelled, call->targets[0].text, strlen(call->targets[0].text) + 1);
    memcpy(exec->path, location->path, strlen(location->path) + 1);
}

static bool read_vector(pid_t tid, struct start_vector *vector)
{
    SCOPED int fd = process_open(tid, "auxv", O_RDONLY);

    *vector = (struct start_vector){0};
    return read_all(fd, vector, sizeof *vector) > 0;
}

long execs_expect(struct request *request, const struct path_call *call)
{
    const struct state_plan *plan = state_plan_of(request);
    struct process_note *note = request_caller(request) == NULL ? NULL : notes_make(request->caller.pid);

    if (note == NULL)
        return -ENOMEM;
    const bool is_forked = process_is_only_forked(note->pid);
    SCOPED int memory = is_forked ? -1 : process_open(request->tid, "mem", O_RDONLY);
    struct start_vector vector = {0};
    if ((!is_forked && (memory < 0 || !read_vector(request->tid, &vector))) || !request_is_live(request))
        return -EACCES;
    const pid_t tid = note->exec.tid == 0 ? request->tid : SEVERAL_THREADS;
    notes_forget_exec(note);
    note->exec = (struct pending_exec){
        .tid = tid, .memory = move_fd(&memory), .vector = vector, .is_checked = plan->is_veiled || plan->in_capmode};
    if (call != NULL)
        describe(&note->exec, call);
    return 0;
}

/*
 * Nothing but an exec clears the mark that a fork leaves, or takes the memory from a process that lives on. A vfork
 * child can keep that memory alive, and then the new program's addresses tell.
 */
static bool has_happened(const struct request *request, const struct process_note *note)
{
    struct start_vector now;
    char unused;

    if (note->exec.memory < 0)
        return !process_is_only_forked(note->pid);
    return pread(note->exec.memory, &unused, 1, 0) == 0 ||
           (read_vector(request->tid, &now) && memcmp(&now, &note->exec.vector, sizeof now) != 0);
}

/* The kernel leaves the path on the new stack, with the directory's descriptor in front if there was one. */
static bool was_started_as(const struct request *request, const char *spelled)
{
    struct start_vector vector;
    const Elf64_auxv_t *entries = vector.entries;
    char name[PATH_MAX];

    if (!read_vector(request->tid, &vector))
        return false;
    for (size_t i = 0; i < COUNT(vector.entries); i++) {
        if (entries[i].a_type != AT_EXECFN ||
            request_read_string(request, entries[i].a_un.a_val, name, sizeof name) != 0)
            continue;
        const bool is_below_descriptor = spelled[0] != '/' && strncmp(name, "/dev/fd/", strlen("/dev/fd/")) == 0;
        const char *rest = is_below_descriptor ? strchrnul(name + strlen("/dev/fd/"), '/') : name;
        return strcmp(rest + (is_below_descriptor && *rest == '/'), spelled) == 0;
    }
    return false;
}

/* The kernel read the path again, after another thread could have changed it. */
static bool is_what_was_judged(const struct request *request, const struct pending_exec *exec)
{
    if (!exec->is_binary)
        return was_started_as(request, exec->spelled);
    SCOPED int program = process_open(request->tid, "exe", O_PATH);
    return fd_is(program, exec->file);
}

static bool read_environment(pid_t tid, string_list *environment)
{
    enum {
        MOST_BYTES = 256 * 1024
    };
    SCOPED int fd = process_open(tid, "environ", O_RDONLY);
    char *text = arena_alloc(MOST_BYTES + 1);
    const ssize_t length = text == NULL ? -1 : read_all(fd, text, MOST_BYTES);

    for (ssize_t offset = 0; offset < length; offset += (ssize_t)strlen(text + offset) + 1)
        if (!APPEND(*environment, text + offset))
            return false;
    return true;
}

/* It is resolved now, while no call that could change a link is being answered. */
static void add_loaded(struct terms *terms, const char *path)
{
    struct resolved file;

    if (!path_resolve(NULL, path, &file, NULL) || !S_ISREG(file.status.st_mode))
        return;
    const struct veil_entry wanted = {.previous = terms->loaded,
                                      .kind = ENTRY_LOADED,
                                      .directory = -1,
                                      .id = file_id(&file.status),
                                      .name = file.path};
    struct veil_entry *list = entries_extend(&wanted);
    terms->loaded = list != NULL ? list : terms->loaded;
}

/* A program whose libraries cannot be told gets those in the usual places. */
static void find_loaded(const struct request *request, const struct pending_exec *exec, struct terms *terms)
{
    SCOPED int program = process_open(request->tid, "exe", O_PATH);
    string_list environment = {0}, libraries = {0};
    struct command command = {0};
    struct arena scratch = {0};
    struct trail trail = {0};
    char path[PATH_MAX];

    terms->loaded = NULL;
    if (exec->is_script && was_started_as(request, exec->spelled))
        add_loaded(terms, exec->path);
    arena_choose(&scratch);
    if (fd_path(program, path) && command_inspect(&command, path) && read_environment(request->tid, &environment) &&
        libraries_find(&command, NULL, &environment, &trail, &libraries))
        for (size_t i = 0; i < libraries.count; i++)
            add_loaded(terms, libraries.items[i]);
    arena_choose(NULL);
    arena_free(&scratch);
}

static struct terms terms_after(const struct request *request, const struct pending_exec *exec, struct terms terms)
{
    if (terms.execpromises == NO_PLEDGE) {
        terms.veil = terms.loaded = NULL;
        terms.is_locked = terms.was_locked_unpledged = false;
    } else {
        terms.is_locked |= terms.veil != NULL && !(terms.promises & P(UNVEIL));
    }
    terms.promises = terms.execpromises;
    terms.has_started = !terms_are_free(&terms);
    if (terms_limit_paths(&terms) || !(terms.promises & P(RPATH)))
        find_loaded(request, exec, &terms);
    return terms;
}

struct state *execs_settle(struct request *request, struct process_note *note, struct state *state)
{
    if (note == NULL || note->exec.tid == 0)
        return state;
    if (!has_happened(request, note)) {
        if (note->exec.tid == request->tid)
            notes_forget_exec(note);
        return state;
    }
    if (!request_is_live(request) || !identity_follow(request))
        return NULL;
    if (note->exec.is_checked && !is_what_was_judged(request, &note->exec)) {
        kill(note->pid, SIGKILL);
        return NULL;
    }
    const struct terms terms = terms_after(request, &note->exec, state->terms);
    state = states_enter(request, &terms);
    if (state != NULL && (note = notes_find(request->tid)) != NULL)
        notes_forget_exec(note);
    return state;
}
