/* Descriptors and small files. These set errno and record no error. */
#pragma once

#include <fcntl.h>
#include <limits.h>
#include <stdbool.h>
#include <stddef.h>
#include <sys/stat.h>
#include <unistd.h>

/* Closes a descriptor, if it is one, and forgets it. Keeps errno. */
void close_fd(int *fd);
/* A descriptor that is closed when it goes out of scope. */
#define SCOPED __attribute__((cleanup(close_fd)))
/* Takes a descriptor out of its variable, to outlive the scope. */
int move_fd(int *fd);
void replace_fd(int *fd, int replacement);

/* Closes every descriptor but those listed, in a table no longer shared with any other process. */
bool close_all_except(const int *kept, size_t count);

bool write_all(int fd, const void *bytes, size_t size);
/* Reads until the buffer is full or the file ends. */
ssize_t read_all(int fd, void *bytes, size_t size);
/* Reads the start of a file as a string. */
bool read_text(const char *path, char *text, size_t size);
bool write_text(const char *path, const char *text);
bool read_link(int directory, const char *path, char target[static PATH_MAX]);

/* The name under /proc that leads to an open descriptor. */
struct fd_link {
    char path[32];
};
struct fd_link fd_link(int fd);
/* Where the kernel says that a descriptor's file is. */
bool fd_path(int fd, char path[static PATH_MAX]);

/* An int at the socket level, or -1. */
int socket_option(int fd, int name);

struct file_id {
    dev_t device;
    ino_t inode;
};
struct file_id file_id(const struct stat *status);
bool same_file(struct file_id a, struct file_id b);
bool fd_is(int fd, struct file_id id);
