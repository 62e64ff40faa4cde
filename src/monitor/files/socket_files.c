#include "monitor/files/socket_files.h"

#include "monitor/files/standing.h"

#include <errno.h>
#include <string.h>

int socket_file_find(struct request *request, const char *path, char canonical[static PATH_MAX])
{
    struct target target = {.directory = AT_FDCWD, .follows = true};
    struct location location;

    memcpy(target.text, path, strlen(path) + 1);
    lookup(request, &target, &location);
    const struct standing standing = standing_of(request, &target, &location);
    const int error =
        location.object < 0 && standing.is_visible ? -location.error : standing_allows(&standing, LETTER_W);
    const int result = error != 0 ? error : move_fd(&location.object);
    memcpy(canonical, location.path, strlen(location.path) + 1);
    location_release(&location);
    return result;
}

/* bind has no form that takes a directory. Only the loop's thread binds, so it can borrow the current one. */
static long bind_in(struct request *request, int socket, const struct location *location)
{
    struct sockaddr_un name = {.sun_family = AF_UNIX};
    SCOPED int cwd = open(".", O_PATH | O_CLOEXEC);

    if (strlen(location->name) >= sizeof name.sun_path)
        return -ENAMETOOLONG;
    memcpy(name.sun_path, location->name, strlen(location->name));
    if (cwd < 0 || !request_take_umask(request) || fchdir(location->directory) != 0)
        return -errno;
    const long result = or_errno(bind(socket, (const struct sockaddr *)&name, sizeof name));
    return fchdir(cwd) == 0 ? result : -errno;
}

/* Landlock judges where a socket file is made, and the socket then knows its own path. */
long socket_file_bind(struct request *request, int socket, const char *path)
{
    struct target target = {.directory = AT_FDCWD, .is_entry = true};
    struct location location;

    if (!request->plan->paths.any_by_name)
        return ANSWER_CONTINUE;
    memcpy(target.text, path, strlen(path) + 1);
    lookup(request, &target, &location);
    const bool is_by_name = location.directory >= 0 && standing_of(request, &target, &location).is_by_name;
    const long answer = is_by_name ? bind_in(request, socket, &location) : ANSWER_CONTINUE;
    location_release(&location);
    return answer;
}
