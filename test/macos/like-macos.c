// Makes Linux behave as macOS does in the ways that matter to stubs and pipes, for every process that preloads it.
// .ci/like-macos builds it. The names in brackets are the sources of each behaviour, in Apple's xnu.
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/vfs.h>
#include <unistd.h>

#define NEXT(function) ((__typeof__(&function))dlsym(RTLD_NEXT, #function))

// There is no /proc. Node still has to find its own executable, which on macOS it does with another call.
static const char *visible(const char *path) {
  if (!path || strncmp(path, "/proc/", 6) != 0 || strcmp(path, "/proc/self/exe") == 0) return path;
  return "/no-proc-on-macos";
}

static int named_descriptor(const char *path) {
  static const char *const standard[] = {"/dev/stdin", "/dev/stdout", "/dev/stderr"};
  for (int number = 0; number < 3; number++)
    if (strcmp(path, standard[number]) == 0) return number;
  int number, length = 0;
  return sscanf(path, "/dev/fd/%d%n", &number, &length) == 1 && path[length] == '\0' ? number : -1;
}

// Opening /dev/fd/N duplicates N, ignores O_NONBLOCK and O_APPEND, and refuses a direction that N lacks [dupfdopen].
static int open_as_macos(int folder, const char *path, int flags, va_list rest) {
  int number = named_descriptor(path);
  if (number < 0) return NEXT(openat)(folder, visible(path), flags, va_arg(rest, mode_t));
  int held = fcntl(number, F_GETFL);
  if (held < 0) return -1;
  if ((held & O_ACCMODE) != O_RDWR && (held & O_ACCMODE) != (flags & O_ACCMODE)) {
    errno = EACCES;
    return -1;
  }
  return fcntl(number, flags & O_CLOEXEC ? F_DUPFD_CLOEXEC : F_DUPFD, 0);
}

#define OPEN_BODY(folder) \
  va_list rest; \
  va_start(rest, flags); \
  int result = open_as_macos(folder, path, flags, rest); \
  va_end(rest); \
  return result;

int open(const char *path, int flags, ...) { OPEN_BODY(AT_FDCWD) }
int open64(const char *path, int flags, ...) { OPEN_BODY(AT_FDCWD) }
int openat(int folder, const char *path, int flags, ...) { OPEN_BODY(folder) }
int openat64(int folder, const char *path, int flags, ...) { OPEN_BODY(folder) }

int access(const char *path, int mode) { return NEXT(access)(visible(path), mode); }
DIR *opendir(const char *path) { return NEXT(opendir)(visible(path)); }
ssize_t readlink(const char *path, char *target, size_t size) { return NEXT(readlink)(visible(path), target, size); }

int scandir64(const char *path, struct dirent64 ***names, int (*keep)(const struct dirent64 *),
              int (*order)(const struct dirent64 **, const struct dirent64 **)) {
  return NEXT(scandir64)(visible(path), names, keep, order);
}

// Node asks for a file's status with the bare system call.
long syscall(long number, ...) {
  static long (*next)(long, ...);
  if (!next) next = NEXT(syscall);
  long words[6];
  va_list rest;
  va_start(rest, number);
  for (int position = 0; position < 6; position++) words[position] = va_arg(rest, long);
  va_end(rest);
  if (number == SYS_statx) words[1] = (long)visible((const char *)words[1]);
  return next(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}

static int is_named_pipe(int descriptor) {
  struct stat file;
  struct statfs system;
  return fstat(descriptor, &file) == 0 && S_ISFIFO(file.st_mode) && fstatfs(descriptor, &system) == 0 &&
         system.f_type != PIPEFS_MAGIC;
}

static unsigned char is_quiet[1 << 20];

// A descriptor that Node watches anew is watched in the ordinary way.
int epoll_ctl(int poller, int operation, int descriptor, struct epoll_event *event) {
  if (descriptor >= 0) is_quiet[descriptor] = 0;
  return NEXT(epoll_ctl)(poller, operation, descriptor, event);
}

// A named pipe gives an event when it holds bytes, and none when its last writer closes it [fifo_close_internal].
int epoll_pwait(int poller, struct epoll_event *events, int room, int timeout, const sigset_t *signals) {
  int count = NEXT(epoll_pwait)(poller, events, room, timeout, signals), kept = 0;
  for (int position = 0; position < count; position++) {
    struct epoll_event event = events[position];
    if ((event.events & (EPOLLIN | EPOLLHUP)) && is_named_pipe(event.data.fd)) {
      event.events &= ~EPOLLHUP;
      // Linux would report the closed end again and again, so an empty pipe is watched only for changes.
      struct epoll_event watch = {EPOLLIN | (event.events ? 0 : EPOLLET), event.data};
      if (is_quiet[event.data.fd] != !event.events) epoll_ctl(poller, EPOLL_CTL_MOD, event.data.fd, &watch);
      is_quiet[event.data.fd] = !event.events;
    }
    if (event.events) events[kept++] = event;
  }
  if (count <= 0 || kept > 0) return count <= 0 ? count : kept;
  // libuv takes this for a signal, and waits for the rest of its time.
  errno = EINTR;
  return -1;
}
