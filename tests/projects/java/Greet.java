import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.nio.file.Files;

public class Greet {
    public static void main(String[] arguments) throws Exception {
        Files.delete(Files.createTempFile("greet", null));
        try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
            new Socket(server.getInetAddress(), server.getLocalPort()).close();
        }
        System.out.println("1 passed");
    }
}
