FROM golang:1.26-bookworm

WORKDIR /app
COPY . ./
# The IdP, and the releases under old/ that scenarios/flaws/ uses, are chosen by `command`.
RUN go build -o sp . && go build -o idp ./samlidp \
 && for modfile in old/*.mod; do \
      go build -tags old -modfile "$modfile" -o "sp-$(basename "$modfile" .mod)" . || exit; \
    done

EXPOSE 8000
ENTRYPOINT ["bash", "entrypoint.sh"]
CMD ["./sp"]
