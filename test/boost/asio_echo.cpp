// An Asio spawn server on two threads, with real clients on loopback.
// RUN: weft-clang++ -std=c++17 -O1 -fweft-boost %s -lboost_coroutine -lboost_context -o %t -Rpass=weft 2>&1 | grep -c 'lowered in place'
// RUN: %t
// RUN: valgrind -q --error-exitcode=9 %t 2>&1 | count 0

#undef NDEBUG
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/read.hpp>
#include <boost/asio/spawn.hpp>
#include <boost/asio/write.hpp>
#include <cassert>
#include <thread>

namespace asio = boost::asio;
using asio::ip::tcp;

constexpr int clients = 8;

static void echo(tcp::socket& peer, const asio::yield_context& yield) {
  char data[64];
  try {
    for (;;) {
      const std::size_t size = peer.async_read_some(asio::buffer(data), yield);
      asio::async_write(peer, asio::buffer(data, size), yield);
    }
  } catch (const boost::system::system_error& error) {
    assert(error.code() == asio::error::eof);
  }
}

static void talk(const tcp::endpoint& server, int number) {
  asio::io_context io;
  tcp::socket socket(io);
  socket.connect(server);
  for (int i = 1; i != 20; ++i) {
    const std::string sent(3UL * i, static_cast<char>('a' + number));
    std::string received(sent.size(), 0);
    asio::write(socket, asio::buffer(sent));
    asio::read(socket, asio::buffer(received));
    assert(received == sent);
  }
}

int main() {
  asio::io_context io;
  tcp::acceptor acceptor(io, {asio::ip::address_v4::loopback(), 0});
  const tcp::endpoint address = acceptor.local_endpoint();
  auto no_error = [](const std::exception_ptr& error) { assert(!error); };
  asio::spawn(
      io,
      [&](const asio::yield_context& yield) {
        for (int i = 0; i != clients; ++i)
          asio::spawn(
              io,
              [peer = acceptor.async_accept(yield)](
                  const asio::yield_context& y) mutable { echo(peer, y); },
              no_error);
      },
      no_error);

  std::vector<std::thread> threads;
  threads.reserve(clients + 1);
  for (int i = 0; i != clients; ++i)
    threads.emplace_back(talk, address, i);
  threads.emplace_back([&] { io.run(); });
  io.run();
  for (std::thread& each : threads)
    each.join();
}
