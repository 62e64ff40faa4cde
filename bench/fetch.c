/*
 * Both ends of plain HTTP at 192.0.2.10, for a network namespace of one's own. The clients print seconds.
 *
 *     fetch serve PORT UNPACED     answers "GET /N" with N bytes; 1 sets the host's congestion control aside
 *     fetch download PORT MIB
 *     fetch connections PORT COUNT one after the other, each for one byte
 *     fetch hold PORT COUNT        all at once, each for 64 KiB, until standard input ends
 */
#include "now.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static char piece[128 * 1024];
static struct sockaddr_in address = {.sin_family = AF_INET};

static long must(long result)
{
    if (result < 0) {
        perror("fetch");
        exit(EXIT_FAILURE);
    }
    return result;
}

static size_t at_most_a_piece(size_t size)
{
    return size < sizeof piece ? size : sizeof piece;
}

static void *serve_one(void *argument)
{
    const int client = (int)(intptr_t)argument;
    char request[256] = "";
    size_t left = read(client, request, sizeof request - 1) > 0 ? strtoul(request + strlen("GET /"), NULL, 10) : 0;

    for (ssize_t sent; left > 0 && (sent = send(client, piece, at_most_a_piece(left), MSG_NOSIGNAL)) > 0;)
        left -= (size_t)sent;
    while (read(client, request, sizeof request) > 0)
        continue;
    close(client);
    return NULL;
}

static _Noreturn void serve(int is_unpaced)
{
    const int listener = (int)must(socket(AF_INET, SOCK_STREAM, 0));
    pthread_t thread;

    if (is_unpaced)
        must(setsockopt(listener, SOL_TCP, TCP_CONGESTION, "reno", strlen("reno")));
    must(bind(listener, (struct sockaddr *)&address, sizeof address));
    must(listen(listener, SOMAXCONN));
    must(write(STDOUT_FILENO, "\n", 1));
    for (;;)
        if (pthread_create(&thread, NULL, serve_one, (void *)(intptr_t)must(accept(listener, NULL, NULL))) == 0)
            pthread_detach(thread);
}

static int fetch(size_t size)
{
    const int server = (int)must(socket(AF_INET, SOCK_STREAM, 0));

    must(connect(server, (struct sockaddr *)&address, sizeof address));
    must(dprintf(server, "GET /%zu HTTP/1.1\r\nHost: bench.test\r\n\r\n", size));
    while (size > 0) {
        const long length = read(server, piece, at_most_a_piece(size));
        size -= (size_t)must(length > 0 ? length : -1);
    }
    return server;
}

int main(int argc, char **argv)
{
    if (argc != 4 || inet_pton(AF_INET, "192.0.2.10", &address.sin_addr) != 1)
        return EXIT_FAILURE;
    const size_t count = strtoul(argv[3], NULL, 10);
    const double start = now();
    address.sin_port = htons((uint16_t)strtoul(argv[2], NULL, 10));
    if (strcmp(argv[1], "serve") == 0)
        serve(count != 0);
    if (strcmp(argv[1], "download") == 0)
        fetch(count << 20);
    for (size_t i = 0; i < count && strcmp(argv[1], "connections") == 0; i++)
        close(fetch(1));
    for (size_t i = 0; i < count && strcmp(argv[1], "hold") == 0; i++)
        fetch(sizeof piece / 2);
    must(dprintf(STDOUT_FILENO, "%f\n", now() - start));
    return read(STDIN_FILENO, piece, 1) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
