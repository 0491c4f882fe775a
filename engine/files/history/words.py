"""The words that titles use, in the languages that sales files come in. They are only a prior."""

from engine.files.history.options import Role

# Stems, for titles and for the labels in a column alike.
CANCELLED = (
    r"\b(?:cancel(?!o\b)|ann?ul(?:a[dct]|é|ee?\b|ow|l[aeéi])|geannul|e?storn(?=o(?!way)|ier|a[td])|void(?=ed|\b)|[iİ]ptal|wycof"
    r"|(?:di|pem)?batal(?=kan|an|\b)|kanseller|makuler|peruut|zrušen|отмен|аннулир|скасов|h(?:ủy|uỷ)|da huy)"
    r"|取消|关闭|作废|キャンセル|취소|ยกเลิก|ملغ|إلغاء"
)
RETURNED = (
    r"\b(?:(?:is|was|qty|units?)?return|refund|retur\b|retour|devol(?:[uv]|\b)|devuel|reembols|rembours|erstatt|rtn|res[oi]\b"
    r"|dikembali|terug(?:ge|na)|rückl[aä]|rückg|vratk|возвращ"
    r"|[iİ]ade|zwrot|zwróc|palaut|vrác|возврат|поверн|trả (?:lại|hàng))|退[货款貨]|返品|반품|환불|คืน|مرتجع"
)
SOLD = (
    r"sold|outward|\bsales?\b|\bsls|vend[aiu]|\bvent[ae]|verk[aäo]|absatz|afzet|s[oå]lg?t|sprzeda|prod[ae][nj]|прода|jual"
    r"|\bsat[ıi](?:[şs](?:lar)?\b|lan)|\bb[aá]n\b|[销銷売]|판매|ขาย|مبا|مبيع"
)
GOODS_OUT = "salida|sa[ií]da|sortie|keluar|出库|расход"
GOODS_IN = (
    "purchas|compra|achat|eink[aä]uf|acquist|pembelian|закуп|采购|仕入|restock|entrada|entrée|masuk|入[库庫荷]|приход"
    "|поступ|giriş|(?:waren)?eingang"
)
ORDERED = r"order|pedid|bestell|command|заказ|下单|订[单购]|注文|주문"
NET = r"\bnet(?!w)|final|l[ií]quid|bersih|[净淨純]|순|чист|صافي|สุทธิ"

# The unit in brackets after a Japanese or Chinese title, which says what it holds where no word does.
UNIT_SIGNS: dict[Role, str] = {"revenue": "[(](?:円|元|원|บาท)[)]", "units": "[(](?:本|個|枚|台|杯|件)[)]"}

# A title takes the first role that it matches. Within a role, earlier words are the better sign.
TITLE_WORDS: dict[Role, str] = {
    "discount": "discounts?|rabatt|remise|descuento|desconto|sconto|korting|折扣|скидка|diskon|rabat|indirim|disc"
    "|markdown|dscto|dcto|iskonto|potongan|割引|値引|할인|giảm giá|remis|zniżka|sleva|alennus|kedvezmény|ส่วนลด|خصم"
    "|折让|rabais|^coupons?(?: (?:value|amount|amt))?$|descuentos|rabatte|sconti|skidka|знижка|chiết khấu|优惠|折價"
    "|réduction|rebaja|dto|reduc(?:tion)?(?![a-z])|promo depth|bonificaci[oó]n|opust",
    "ignore": "costs?|cogs|margin|profit|tax(?:es)?|vat|forecast|budget|target|returns|returned|refund(?:s|ed)?|share"
    "|competitors?|comp[0-9]*|rival|(?:good|damaged?) returns?|unit of measure|business unit|notes?|comments?|promo"
    "|promotions?|promoted|^(?:shipping|freight|fees?)$|(?:shipping|freight|postage) (?:price|amount|charges?|method)"
    "|cumulative|^cum|running (?:total|sum)|ytd|^balance$|(?:last|prior|prev(?:ious)?) (?:year|month|week)|compare at"
    "|time ?zone|e ?mail|price point name"
    "|(?:customer|client|buyer|billing|supplier|vendor|sales ?rep|employee) ?(?:name|id|no|number)"
    "|^(?:product|item) (?:type|vendor|category|group)$|weight|length|width|height|rating|score|age|gender|phone"
    "|address|zip|post(?:al)? ?code|lat(?:itude)?|lon(?:gitude)?|temperature|weekday|day of week"
    "|^(?:hour|hora|heure|stunde|час)$|payment(?! amount)|customer|cliente?|kunden?|cust"
    "|(?:account|user|member|agent|cashier|staff|emp) ?(?:name|id|code)|(?:re)?seller|salesperson|vendedor|manager"
    "|co[uû]t|custo|coste?o?|kosten|lucro|gewinn|bénéfice|mwst|tva|iva|成本|利润|客户|себестоимость|прибыль|клиент"
    "|менеджер|pago|pagamento|paiement|pelanggan|ciudad|cidade|ville|ganancia|utilidad|marge"
    "|(?:ad|ads|advertising|marketing|media) ?(?:spend|expenses?)|holiday|lead time|reorder|employee|shift|^segment$"
    "|commission|comiss[aã]o|comisión|pembeli|원가|^ek$|marża|margem|margen|margine|zysk|laba|keuntungan|kâr|maliyet"
    "|koszt|winst|利益|原価|毛利|利潤|이익|lợi nhuận|imposto|impuesto|klient[a]?|müşteri|khách hàng|顧客|客戶|고객"
    "|покупатель|vendeur|venditore|agente|verkäufer|kasir|sprzedawca|fornecedor|proveedor|fournisseur|lieferant"
    "|поставщик|供应商|edad|idade|género|sexo|frete|envío|ongkir|^satuan$|buyer|(?:first|last|full) ?name|surname"
    "|representative|production|population|sales ?rep|^rep$|stock ?outs?|out of stock|pct|percent(?:age)?|ratio|gdp"
    "|hpp|predicted|weather|presupuesto|orçamento|prévisions?|previsão|pronóstico|prognose|objetivo|прогноз|预测"
    "|^days (?:to|in|on|since)|duration|mileage|party|dealer|distributor|^(?:batch|lot)(?: no)?$"
    "|(?:rolling|moving) ?(?:average|avg|mean|sum|std|[0-9]+)|lag(?:ged)? ?[0-9]*|^minutes?$"
    "|(?:units?|qty|quantity|pcs|pieces|items|bottles) (?:per|in) (?:box|case|pack|carton)"
    "|m(?:in|ax)(?:imum)? (?:order )?(?:qty|quantity)|(?:qty|quantity) m(?:in|ax)|retur(?:n|ner[a-z]*|er)?"
    "|retour(?:en|s)?|devol[uv][a-zçãõéó]+|devuelt[ao]s?|^res[oi]$|iade|zwrot[a-zó]*|возврат[а-я]*|повернення"
    "|退[货款貨]|返品|반품|환불|trả lại|مرتجع[ات]*|expenses?|gastos?|despesas?|views|clicks|impressions|^moq$|error"
    "|in transit|(?:stock|inventory|opening|closing) value|reserved|committed|shortage|backorder(?:ed|s)?|damaged"
    "|wast(?:e|ed|age)|spoil(?:ed|age)|shrinkage|per (?:hour|customer)|planned|^plan(?= )|^metas?(?![a-z])|hedef|予算"
    "|目標|目标|목표|план|เป้าหมาย|المستهدف|前週|前月|前年|入荷|inkoop[a-z]*|собівартість|прибуток|التكلفة|الربح|ต้นทุน"
    "|กำไร|giá vốn|cari|kontrahent|kund(?:e?navn|nr|enr)?|asiakas|клієнт|ลูกค้า|العميل|^(?:birim|đvt|uom)$|rtn"
    "|^(?:log|ln)(?= )|ma ?[0-9]+|lost|unsold|invendus|service level|price index"
    "|^(?:m?ape|bias|variance|cpi|eoq|rop)(?: %)?$|ticket m[eé]dio|aov|客单价|average order value|(?<= )plan$|anterior"
    "|(?<= )ant$|ppto|previsto|^soll$|fcst|accuracy|naive|lead days|loyalty|points|pts|promedio móvil|média móvel"
    "|(?:purchase|buying) rate|rate purchase|roll(?= (?:mean|avg|std|[0-9]))|on order|dikembalikan|perdid[ao]s?"
    "|perdu(?:es?|s)?|missed|kayıp|损失|缺货|결품|欠品|quiebre|ruptura|merma|add to cart|[ics]?gst|tcs|tds|inwards?"
    "|gain|empties|parcelas|installments|satisfa[a-zçãó]+|valoraci[oó]n|devol|vratky|terugname|rückläufer|возвращено"
    "|satisfied",
    "in_stock": "in ?stock|on sale|available|availability|verfügbar|lieferbar|disponible",
    "stock": "(?:opening|closing|ending|beginning) (?:stock|inventory)|stock on hand|units on hand|on hand|stock level"
    "|stock(?! ?code)|inventory|soh|lagerbestand|bestand|existencias|voorraad|estoque|inventario|giacenza|stok|остаток"
    "|库存|庫存|在庫|재고|tồn kho|(?:opening|closing|ending|beginning|remaining) (?:qty|quantity|units)"
    "|(?:qty|quantity|units) (?:remaining|left)|restmenge|stan magazynowy|залишок|คงเหลือ|المخزون|saldo",
    "visitors": "visitors|visits|traffic|footfall|arrivals|sessions|shoppers|customers|besucher|visiteurs|visitas",
    "price": "(?:net|selling|sales?) price|unit ?price|price per unit|(?:average|avg) price|prices?|asp|^rate$"
    "|(?:stück|einzel|verkaufs)?preis|prix unitaire|prix|precio unitario|precio|prezzo|preço|prijs|цена|単価|单价"
    "|valor unit[aá]rio|unit (?:amount|value)|价格|售价|価格|단가|harga|fiyat[ıi]?|cena|pris|đơn giá|單價|售價|價格"
    "|가격|giá bán|hinta|ราคา|السعر|v(?:lr?|al)[. ]+unit|^p ?u$|^vk$|판매가|pre[cç]o|preis|hind|egységár|preț|ціна"
    "|цены|قیمت|سعر|τιμή|giá|qiymət|tarifa?|^h[. ]*jual$|valor ?uni[a-z]*|sold for|mrp|rrp|msrp|rsp|pvp|vk|売価"
    "|판매단가|enhetspris|tsena|^(?:each|sell)$|(?:sales?|selling|unit) rate|rate sales?|均价|标价|原价|定价",
    "revenue": "net revenue|revenue|turnover|(?:total|extended|ext|line) price|netto(?:wert|umsatz)"
    "|sales (?:value|amount)|net (?:value|amount)|line total|dollar sales|umsatz|erlös|chiffre d.affaires|ingresos"
    "|importe|montant|betrag|omzet|выручка|金額|金额|receita|faturamento|revenu|销售额|売上高|매출|сумма|стоимость"
    "|ingreso|ricavo|fatturato|tutar|wartość|doanh thu|pendapatan|incasso|importo|przychód|ciro|銷售額|thành tiền|금액"
    "|^summe$|^ca$|实收|实付|销售收入|subtotal|einnahmen|verkoopwaarde|omsättning|omsetning|omsætning|tržby|bevétel"
    "|gelir|omset|ricavi|recettes?|facturación|виручка|сума|^売上$|小計|合計金額|总价|总额|總額|营业额|판매액|ยอดขาย"
    "|الإيرادات|sales? dollars|[净淨][额額]|净销售额|дохід|доход|^summa$|beløp|belopp|beløb|tổng tiền|doanh số"
    "|netto(?:erlös|omsætning)|venta neta|ยอดรวม|المبلغ|^[$£€¥₹]$|^nett?$|takings|proceeds",
    "units": "units sold|(?:net )?items sold|units ordered|(?:quantity|qty) sold|unit sales"
    "|sales (?:units|volume|qty|quantity)|units|quantity|qty|volume|sold|pieces|pcs|menge|anzahl|stückzahl|stück"
    "|absatz|quantit[éeà]|qté|cantidad|unidades|quantidade|aantal|количество|数量|销量|수량|qtde?|adet|ilość|jumlah"
    "|antal|кол-во|miktar|kuantitas|terjual|số lượng|qtdade|cant|quant|個数|件数|數量|銷量|販売数|판매량|verkäufe"
    "|verkauft|vendid[oa]s?|vendus?|venduti|^(?:cups|copies|bottles|scoops)$|^(?:total )?lit(?:re|er)s$|stk|份数|sztuk"
    "|množství|määrä|darab|mennyiség|cantitate|počet|kogus|кількість|продано|штук|количина|ποσότητα|จำนวน|الكمية|تعداد"
    "|miqdar|pezzi|unità|unités|piezas|peças|einheiten|stuks|verkocht|sprzedan[eo]|liczba|売上数|点数|판매수|kuantiti"
    "|uds|unid|qt|cnt|banyaknya|^nos$|peças vendidas|afzet|hoeveelheid|antall|kpl|szt|шт|pzas|qtés?|adedi|kolichestvo"
    "|đã bán|solgte?|saídas|q[. ]?tà|الوحدات|ชิ้น|sls u|unidade vendida|sales? count|^(?:covers|meals)$"
    "|sales? (?:bottles|cases|boxes)|miktarı"
    "|^(?:total |actual |net |no of |number of )(?:bags|boxes|cartons|cases|packs|copies)$|shipments|demand|^y$"
    "|net sales|sales(?! channel| region)|ventes?|ventas?|vendas?|vendit[ae]|продажи|penjualan|satış|sprzedaż"
    "|^(?:actuals?|real|ist)$",
    "cancelled": "cancell?ed(?: at| on| date)?|voided|storniert",
    "status": "status|(?:transaction|event|document|record|line|order) ?type|^type$|belegart|estado|statut|статус"
    "|durumu?|trạng thái|상태|状态|狀態|状況|ステータス|สถานะ|حالة|stato|situação|^tila$",
    "currency": "currency|curr|ccy|währung|währg|devise|moneda|valuta",
    "order": "(?:order|invoice|receipt|transaction|document) ?(?:number|no|nr|id|num|#)|^(?:order|invoice)$"
    "|^(?:pedido|commande|bestellung|auftrag|ticket)$",
    "period": "(?:invoice|order|sales?|transaction|purchase|billing) ?date|created(?: at| on)?"
    "|(?:faktura|rechnungs|beleg|bestell)datum|date|datum|fecha|data|дата|日付|日期|period[eo]?|período|période"
    "|tanggal|tarih|ngày|날짜|일자|месяц|bulan|timestamp|^ds$|时间|day|tag|jour|d[ií]a|week|wk|kw|(?:kalender)?woche"
    "|semaine|semana|month|monat|mois|m[eê]s|quarter|time|päivämäärä|päivä|dato|dátum|datums|tarix|ημερομηνία|วันที่"
    "|التاريخ|تاریخ|thời gian|waktu|年月|月份|週|일시|miesiąc|maand|mese|settimana|неделя|tydzień|minggu|hafta|tháng"
    "|luna|dönemi?|^w/[ce]$|місяць|тиждень|måned|månad|vecka|uke|uge|viikko|kuukausi|pvm|^ay$|เดือน|الشهر|الأسبوع|년월",
    "year": "year|yr|fy|(?:geschäfts)?jahr|année|año|ano|anno|jaar|год|tahun|rok|yıl|рік|år|vuosi|năm|^ปี$|السنة|^年$"
    "|^(?:연도|년도)$|年份",
    "store": "stores?|shop|outlet|branch|location|site|warehouse|channel|marketplace|market|region|country|territory"
    "|geography|area|retailer|city|state|sheet|loja|filiale?|magasin|tienda|sucursal|canal|regi[aã]o|negozio|cabang"
    "|toko|sklep|mağaza|магазин|склад|店铺|门店|店舗|매장|local|país|pays|paese|страна|город|kota|şehir|miasto|città"
    "|stadt|khu vực|国家|國家|城市|地区|区域|지역|都道府県|bodega|almacén|gudang|şube|filiaal|butik|філія|chi nhánh"
    "|cửa hàng|สาขา|الفرع|支店|지점|oddział",
    "product": "product (?:name|title)|(?:line ?)?item name|(?:menu|stock|food) item|product|item|sku|unique id|model"
    "|article|artikel|produkt|produit|producto|produto|prodotto|товар|商品|产品|상품|ürün|artículo|produk|barang"
    "|sản phẩm|номенклатура|артикул|наименование|品名|제품|產品|製品|품목|품명|prod|goods|articolo|artigo|urun|towar"
    "|vare|สินค้า|المنتج|mercadoria|obat|菜品|tuote|toode|termék|produs|výrobek|zboží|proizvod|προϊόν|продукт|محصول"
    "|məhsul|articulo|modelo|modèle|modello|modell|модель|型号|货号|品番|品項|상품명|mặt hàng|tên hàng|mã hàng|tên món"
    "|tovar|nimike|tên sp|asortyment|piatto|plato|prato|메뉴|品號|单品|varenr|artikelnr|stok (?:kodu|adı)|الصنف"
    "|médicament|medicamento|mamul|variety|stock ?code|(?:artikel|material|teile)(?:nummer|nr)|part|upc|ean|gtin|asin"
    "|plu|generation|format|material|heading|menu|dish|meal|recipe|service ?(?:id|name|code)|drink|beverage|book"
    "|medicine|drug|game|vehicle|flavou?r|brand|bezeichnung|description|descrip?[cç][iã]o?n?|désignation|libellé|title"
    "|t[ií]tulo|name|^(?:nom|nome|naam|namn|navn|benämning|nama|nazwa|название|名称)$",
}
