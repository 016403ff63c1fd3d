// SPDX-License-Identifier: Apache-2.0 WITH LLVM-exception
//
// An echo server and its clients, in blocking style on non-blocking sockets.

#include <arpa/inet.h>
#include <cstdio>
#include <poll.h>
#include <string>
#include <unistd.h>
#include <vector>
#include <weft/await.hpp>

namespace {

std::vector<pollfd> watched;
std::vector<std::coroutine_handle<>> waiters;

struct ready_for : std::suspend_always {
  pollfd what;
  void await_suspend(std::coroutine_handle<> h) const {
    watched.push_back(what);
    waiters.push_back(h);
  }
};

void run_event_loop() {
  while (!watched.empty() && poll(watched.data(), watched.size(), 10'000) > 0)
    for (std::size_t i = watched.size(); i-- != 0;)
      if (watched[i].revents != 0) {
        const std::coroutine_handle<> h = waiters[i];
        watched[i] = watched.back(), watched.pop_back();
        waiters[i] = waiters.back(), waiters.pop_back();
        h.resume();
      }
}

// Repeats a system call until it no longer has to wait.
template <class Call> auto blocking(int fd, short events, Call call) {
  for (;;) {
    if (const auto result = call(); result >= 0)
      return result;
    if (errno != EAGAIN && errno != EINPROGRESS && errno != EALREADY)
      throw std::system_error(errno, std::generic_category());
    weft::await(ready_for{{}, {fd, events, 0}});
  }
}

std::string receive(int fd) {
  std::string data(256, 0);
  data.resize(
      blocking(fd, POLLIN, [&] { return read(fd, data.data(), data.size()); }));
  return data;
}

void send_all(int fd, std::string_view data) {
  while (!data.empty())
    data.remove_prefix(blocking(
        fd, POLLOUT, [&] { return write(fd, data.data(), data.size()); }));
}

int open_socket() { return socket(AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0); }

} // namespace

int main() {
  constexpr int clients = 3;
  const int listener = open_socket();
  sockaddr_in loopback{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
  auto* const address = reinterpret_cast<sockaddr*>(&loopback);
  socklen_t size = sizeof loopback;
  if (bind(listener, address, size) != 0 || listen(listener, clients) != 0 ||
      getsockname(listener, address, &size) != 0)
    return std::perror("listen"), 1;

  weft::start_fiber([&] {
    for (int i = 0; i != clients; ++i)
      weft::start_fiber([peer = blocking(listener, POLLIN, [&] {
                           return accept4(listener, nullptr, nullptr,
                                          SOCK_NONBLOCK);
                         })] {
        for (std::string data; !(data = receive(peer)).empty();)
          send_all(peer, data);
        close(peer);
      });
  });

  for (int i = 0; i != clients; ++i)
    weft::start_fiber([&, i] {
      const int fd = open_socket();
      blocking(fd, POLLOUT, [&] { return connect(fd, address, size); });
      send_all(fd, "hello-" + std::to_string(i));
      shutdown(fd, SHUT_WR);
      std::string echo;
      for (std::string data; !(data = receive(fd)).empty();)
        echo += data;
      std::puts(echo.c_str());
      close(fd);
    });
  run_event_loop();
}
