import java.io.File;
import org.apache.avro.Schema;
import org.apache.avro.compiler.specific.SpecificCompiler;
import org.apache.avro.generic.GenericData.StringType;

/** Generates classes from schemas, as avro-maven-plugin would. Arguments: the output folder, then the schemas. */
public class Generate {
    public static void main(String[] args) throws Exception {
        for (int i = 1; i < args.length; i++) {
            var compiler = new SpecificCompiler(new Schema.Parser().parse(new File(args[i])));
            compiler.setEnableDecimalLogicalType(true);
            compiler.setStringType(StringType.String);
            compiler.compileToDestination(null, new File(args[0]));
        }
    }
}
