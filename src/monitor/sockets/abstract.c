#include "monitor/sockets/abstract.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_REMEMBERED = 1024
};

/* Each type of socket has names of its own. */
static struct binding {
    struct sockaddr_un name;
    socklen_t length;
    int type;
    ino_t inode;
} * bindings;
static size_t binding_count;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

static struct binding *find(const void *name, socklen_t length, int type)
{
    for (size_t i = 0; i < binding_count && i < MOST_REMEMBERED; i++)
        if (bindings[i].length == length && bindings[i].type == type && memcmp(&bindings[i].name, name, length) == 0)
            return &bindings[i];
    return NULL;
}

void abstract_remember(const struct held_socket *bound)
{
    struct binding binding = {.length = sizeof binding.name, .type = bound->type};
    struct stat status;

    if (getsockname(bound->fd, (struct sockaddr *)&binding.name, &binding.length) != 0 ||
        binding.length > sizeof binding.name || fstat(bound->fd, &status) != 0)
        return;
    binding.inode = status.st_ino;
    pthread_mutex_lock(&lock);
    if (bindings == NULL)
        bindings = calloc(MOST_REMEMBERED, sizeof *bindings);
    struct binding *earlier = find(&binding.name, binding.length, binding.type);
    if (bindings != NULL)
        *(earlier != NULL ? earlier : &bindings[binding_count++ % MOST_REMEMBERED]) = binding;
    pthread_mutex_unlock(&lock);
}

/* Once our socket is closed, anyone may take its name. */
static bool is_still_open(pid_t tid, ino_t inode)
{
    char path[sizeof "/proc/-2147483648/net/unix"], wanted[sizeof " 18446744073709551615 @"], line[256];
    bool found = false;

    (void)snprintf(path, sizeof path, "/proc/%d/net/unix", tid);
    (void)snprintf(wanted, sizeof wanted, " %ju @", (uintmax_t)inode);
    FILE *sockets = fopen(path, "re");
    if (sockets == NULL)
        return false;
    while (!found && fgets(line, sizeof line, sockets) != NULL) {
        const char *match = strstr(line, wanted);
        found = match != NULL && strchr(line, '@') == match + strlen(wanted) - 1;
    }
    (void)fclose(sockets);
    return found;
}

bool abstract_is_inside(const struct request *request, const struct held_socket *held, const struct address *address)
{
    pthread_mutex_lock(&lock);
    const struct binding *binding = find(&address->bytes, address->length, held->type);
    const ino_t inode = binding != NULL ? binding->inode : 0;
    pthread_mutex_unlock(&lock);
    return inode != 0 && is_still_open(request->tid, inode);
}
